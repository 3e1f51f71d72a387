// Aliases and redirects.
import { basename, dirname } from 'node:path';
import { Pattern, substitute, type Config } from '@bellows/config';
import {
  asBytes,
  escapeBytes,
  escapePath,
  HttpError,
  isUnder,
  statusReply,
  type Reply,
  type Target,
} from '@bellows/http';
import type { ConditionContext } from './condition-context.ts';
import { escapeUri } from './expressions/escaping.ts';
import { compileInterpolation } from './expressions/words.ts';

/** A path within a folder. */
export interface Mapped {
  readonly root: string;
  readonly path: string;
  /** The URL path of `root`, for an alias by prefix. */
  readonly prefix?: string;
}

/** The matcher returns capture groups. For a prefix, group 1 is the rest of the path. */
function matcherOf({
  prefix,
  pattern = '',
}: {
  prefix?: string;
  pattern?: string;
}): (path: string) => readonly (string | undefined)[] | null {
  if (prefix !== undefined)
    return (path) => (isUnder(path, prefix) ? [path, path.slice(prefix.length)] : null);
  const compiled = new Pattern(pattern);
  return (path) => compiled.exec(path);
}

export function compileAliases(aliases: Config['aliases']): (path: string) => Mapped | undefined {
  const compiled = aliases.map((alias) => ({ ...alias, match: matcherOf(alias) }));
  return (path) => {
    for (const { prefix, to, match } of compiled) {
      const groups = match(path);
      if (!groups) continue;
      if (prefix !== undefined && (groups[1] !== '' || prefix.endsWith('/')))
        return { root: to, path: `/${groups[1]}`.replace('//', '/'), prefix };
      if (!/\$\d/.test(to) || prefix !== undefined) return { root: dirname(to), path: `/${basename(to)}` };
      // The folder before the first `$n` is the root, and no group may escape it.
      const root = dirname(`${to.slice(0, to.search(/\$\d/))}x`);
      const rest = `/${substitute(to.slice(root.length), groups)}`.replace(/\/{2,}/g, '/');
      if (/\/\.\.?(\/|$)/.test(rest)) throw new HttpError(400, 'the path escapes its alias');
      return { root, path: rest };
    }
    return undefined;
  };
}

export function compileRedirects(
  redirects: Config['redirects'],
): (target: Pick<Target, 'path' | 'query'>, conditions: () => ConditionContext) => Reply | undefined {
  const compiled = redirects.map((redirect) => ({
    ...redirect,
    match: matcherOf(redirect),
    interpolate: redirect.expr === undefined ? undefined : compileInterpolation(redirect.expr),
  }));
  return ({ path, query }, conditions) => {
    for (const { prefix, to, status, match, interpolate } of compiled) {
      const groups = match(path)?.map((group = '') => escapePath(group));
      if (!groups) continue;
      if (interpolate) {
        const [start = '', own] = interpolate(conditions()).split(/(?=\?)(.*)/s);
        return statusReply(status, {
          location: escapeUri(start).replace(/^\/+/, '/') + escapeBytes(own ?? query),
        });
      }
      if (to === undefined) return statusReply(status);
      const url = escapeBytes(asBytes(to));
      // Without a slash, the rest of the path would be appended to the host name.
      const joint = /^[^/]*\/\/[^/]*$/.test(url) && /^[^/]/.test(groups[1] ?? '') ? '/' : '';
      const moved = (prefix === undefined ? substitute(url, groups) : url + joint + groups[1]).replace(
        to.startsWith('//') ? /^$/ : /^\/+/,
        '/',
      );
      return statusReply(status, {
        location: moved.includes('?') ? moved : moved.replace(/(?=#)|$/, () => escapeBytes(query)),
      });
    }
    return undefined;
  };
}
