// The options of the `serve-static` package, as Bellows' settings.
import type { Stats } from 'node:fs';
import type { ServerResponse } from 'node:http';
import type { Tree } from '@bellows/config';
import ms from 'ms';
import { BOOLEAN, FUNCTION, oneOfValues, type Check } from './common.ts';
import type { Settings } from './settings.ts';

export interface StaticOptions<Response = ServerResponse> extends Pick<Settings, 'static'> {
  /** Answer `Range` requests. Default: true. */
  acceptRanges?: boolean;
  /** Send `Cache-Control`. Default: true. */
  cacheControl?: boolean;
  /** For a path with a segment that starts with a dot. By default it is ignored, except for `.well-known`. */
  dotfiles?: 'allow' | 'deny' | 'ignore';
  /** Send `ETag`. Default: true. */
  etag?: boolean;
  /** Extensions to try when a path without one is not found, such as `['html']`. */
  extensions?: readonly string[] | string | false;
  /** Add `immutable` to `Cache-Control`. */
  immutable?: boolean;
  /** The files that stand for a folder. Default: `index.html`. */
  index?: readonly string[] | string | false;
  /** Send `Last-Modified`. Default: true. */
  lastModified?: boolean;
  /** How long a browser may keep a file: milliseconds, or a text such as `'1d'`. Default: 0. At most a year. */
  maxAge?: number | string;
  /** Redirect a folder that is asked for without its slash. Default: true. */
  redirect?: boolean;
  /** Called before a file is sent. The headers that it sets take the place of Bellows' own. */
  setHeaders?: (response: Response, path: string, stats: Stats) => unknown;
}

const YEAR = 31_536_000_000;

function millisecondsOf(age: unknown): number {
  if (typeof age === 'number') return age;
  if (age === false || age === '') return 0;
  return typeof age === 'string' ? Number(ms(age as ms.StringValue)) : NaN;
}

export function listOf(value: readonly string[] | string | false | undefined): readonly string[] {
  return value ? [value].flat() : [];
}

const NAMES: Check = [
  (value) =>
    value === false ||
    [value].flat().every((name) => typeof name === 'string' && /^(\.?\/)?[^/\\\p{Cc}]+$/u.test(name)),
  'false, a name without a slash, or a list of such names',
];
const AGE: Check = [(value) => !Number.isNaN(millisecondsOf(value)), 'milliseconds, or a time such as "1d"'];

export const STATIC_CHECKS: Record<string, Check> = {
  acceptRanges: BOOLEAN,
  cacheControl: BOOLEAN,
  dotfiles: oneOfValues('allow', 'deny', 'ignore'),
  etag: BOOLEAN,
  extensions: NAMES,
  immutable: BOOLEAN,
  index: NAMES,
  lastModified: BOOLEAN,
  maxAge: AGE,
  // `serve-static` takes this spelling too.
  maxage: AGE,
  redirect: BOOLEAN,
  setHeaders: FUNCTION,
};

/** What the options imply. The caller's own `settings` are merged over it. */
export function staticSettings(root: string, options: StaticOptions<never> & { maxage?: unknown }): Tree {
  const { cacheControl, etag, immutable, index, maxAge, maxage } = options;
  const seconds = Math.floor(Math.min(YEAR, Math.max(0, millisecondsOf(maxage ?? maxAge ?? 0))) / 1000);
  return {
    root,
    encodedSlashes: 'decode',
    static: {
      index: listOf(index ?? 'index.html').map((name) => name.replace(/^\.?\//, '')),
      cacheControl:
        cacheControl === false ? 'off' : `public, max-age=${seconds}${immutable ? ', immutable' : ''}`,
      etag: etag === false ? 'none' : 'content',
      // As `serve-static` has them.
      lastModified: 'mtime',
      linksOutside: true,
      scripts: [],
    },
  };
}
