// What is stored of a site's dictionaries. A folder has one scope, and an application one for each host name.
//
//   SCOPE-site       a `SiteRecord`, the only one of these that changes
//   …-dictionary     a dictionary, as for the versions of a file
//   …-sources        the paths of the pages that a dictionary was built from, or the host names that have a record
import { parseJsonRecord, release, toJsonRecord, type Entry } from '@bellows/cache';
import { sha256 } from '@bellows/files';
import type { Position } from '@bellows/http-cache';
import type { DictionaryGroup } from '../group.ts';

const VERSION = 1;

export interface SiteRecord {
  /** The hash of the dictionary that is announced. There is none where it would gain too little. */
  readonly current?: string | undefined;
  /** Those that browsers may still hold, and until when. */
  readonly earlier: readonly { readonly hash: string; readonly until: number }[];
  /** A hash of the pages that were last examined. */
  readonly basis: string;
  /** A purge of everything after this withdraws all of them. */
  readonly position?: Position;
}

/** Without `host`, the scope of the site's folders. */
export function scopeOf(site: string, host: string | undefined): DictionaryGroup {
  return { id: sha256(JSON.stringify(['site', site, host])), pattern: '/*', ahead: 0 };
}

export const recordKey = (scope: DictionaryGroup): string => `${scope.id}-site`;
export const sourcesKey = (scope: DictionaryGroup, hash: string): string =>
  `${sha256(scope.id + hash)}-sources`;

export const hostsKey = (site: string): string => sourcesKey(scopeOf(site, undefined), 'hosts');

export const encodeRecord = (record: SiteRecord | { paths: readonly string[] }): Buffer =>
  toJsonRecord(VERSION, record);

export function recordIn(entry: Entry | undefined): SiteRecord | undefined {
  release(entry);
  return Buffer.isBuffer(entry?.body) ? parseJsonRecord<SiteRecord>(VERSION, entry.body) : undefined;
}

export function sourcesIn(bytes: Buffer | undefined): readonly string[] {
  return (bytes && parseJsonRecord<{ paths: string[] }>(VERSION, bytes)?.paths) ?? [];
}
