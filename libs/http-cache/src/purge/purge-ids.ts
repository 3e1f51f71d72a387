// A purge is a short text: `all`, or `u:`, `p:` or `t:` and then a URL, a prefix or a tag. A URL has no scheme, and
// without a host it means every host. A URL with a host or a query is also recorded as `f:` and its path, for retained files, which
// have neither.
import { UserError } from '@bellows/config';
import { sha256 } from '@bellows/files';
import { asBytes, decodeBytes, type ReplyHeaders } from '@bellows/http';

export const PURGE_ALL = 'all';
export const PREFIX = 'p:';
const FILE = 'f:';
/** Longer URLs and tags are hashed. A prefix cannot be, so it has a limit. */
const MAX_PLAIN = 100;
const MAX_PREFIX = 2000;
export const MAX_SELECTORS = 1000;

export interface PurgeSelection {
  readonly urls?: readonly string[] | undefined;
  readonly prefixes?: readonly string[] | undefined;
  readonly tags?: readonly string[] | undefined;
}

/** What purges can know a response by. */
export interface PurgeNames {
  readonly ids: readonly string[];
  /** Its URLs, in the form that prefixes have. */
  readonly locations: readonly string[];
  /** A retained file's path, which a prefix with any host may cover. */
  readonly path?: string;
}

export function namesOf(hosts: readonly string[], target: string, headers: ReplyHeaders): PurgeNames {
  const locations = [...hosts, ''].map((host) => locationOf(host, target));
  const tags = `${headers['surrogate-key'] ?? ''} ${headers['cache-tag'] ?? ''}`.match(/[^ \t\n,]+/g) ?? [];
  return {
    locations,
    ids: [...locations.map((each) => idOf('u:', each)), ...tags.map((tag) => idOf('t:', tag))],
  };
}

/** `target` is escaped, and has no query. */
export function namesOfFile(target: string): PurgeNames {
  const path = locationOf('', target);
  return { locations: [], path, ids: [idOf('u:', path), idOf(FILE, path)] };
}

/** The number of URLs, prefixes and tags that `purgeIdsOf` was given. */
export function countSelectors(ids: readonly string[]): number {
  return ids.filter((id) => !id.startsWith(FILE)).length;
}

export function urlId(host: string, target: string): string {
  return idOf('u:', locationOf(host, target));
}

/** Throws a `UserError` for an item that could match nothing. */
export function purgeIdsOf({ urls = [], prefixes = [], tags = [] }: PurgeSelection): string[] {
  if (urls.length + prefixes.length + tags.length > MAX_SELECTORS)
    throw new UserError(`give at most ${MAX_SELECTORS} URLs, prefixes and tags at once`);
  return [
    ...urls.map(parseLocation).flatMap((location) => {
      const path = location.slice(location.indexOf('/')).replace(/\?.*/s, '');
      return path === location ? [idOf('u:', location)] : [idOf('u:', location), idOf(FILE, path)];
    }),
    ...prefixes.map((prefix) => {
      if (prefix.length > MAX_PREFIX) throw new UserError(`a prefix has at most ${MAX_PREFIX} characters`);
      if (prefix.endsWith('*'))
        throw new UserError(`a prefix takes no wildcard. Leave out the * of ${prefix}`);
      return PREFIX + parseLocation(prefix);
    }),
    ...tags.map((tag) => {
      if (!/^[^\s,]+$/.test(tag))
        throw new UserError(`${JSON.stringify(tag)} is not one tag: tags are separated by spaces and commas`);
      return idOf('t:', asBytes(tag));
    }),
  ];
}

function parseLocation(given: string): string {
  const [, authority, target = ''] = /^(?:https?:\/\/([^/?#\s]+)|(?=\/))([^#]*)/i.exec(given.trim()) ?? [];
  const url = URL.parse(`http://${authority ?? 'host'}`);
  if (!url || (authority === undefined && target === ''))
    throw new UserError(
      `${JSON.stringify(given)} is neither an http or https URL nor a path that starts with /`,
    );
  return locationOf(
    authority === undefined ? '' : url.host,
    asBytes(target.startsWith('/') ? target : `/${target}`),
  );
}

/** Spellings that an operator cannot tell apart are one. At worst, a purge then removes too much. */
function locationOf(host: string, target: string): string {
  return bareHost(host) + decodeBytes(target);
}

/** A host as purges know it: the same for both schemes. */
export function bareHost(host: string): string {
  return host.toLowerCase().replace(/:(80|443)$/, '');
}

function idOf(kind: string, name: string): string {
  return kind + (name.length > MAX_PLAIN ? `#${sha256(name)}` : name);
}
