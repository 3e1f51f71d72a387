import type { Config } from '@bellows/config';
import { sha256 } from '@bellows/files';
import { hasToken, type ReplyHeaders } from '@bellows/http';
import { isTooBroad, patternFor } from './match.ts';

/** The versions of one file on one site. */
export interface DictionaryGroup {
  readonly id: string;
  readonly pattern: string;
  /** How many earlier versions to build deltas against in advance. */
  readonly ahead: number;
}

export function dictionaryGroupOf(config: Config, path: string): DictionaryGroup {
  const { match, versions } = config.dictionary;
  const pattern = match ?? patternFor(encodeURI(path));
  return {
    id: sha256(`${config.site}\n${pattern}`),
    pattern,
    ahead: match === undefined && isTooBroad(pattern) ? 0 : versions,
  };
}

/** A browser keeps a dictionary only for as long as the response is fresh. */
export function hasLifetime(headers: ReplyHeaders, now: number): boolean {
  const control = headers['cache-control'] ?? '';
  if (['no-cache', 'no-store', 'private'].some((word) => hasToken(control, word))) return false;
  const maxAge = /(?:^|[\s,])max-age="?(\d+)/i.exec(control)?.[1];
  return maxAge === undefined ? Date.parse(headers.expires ?? '') > now : Number(maxAge) > 0;
}
