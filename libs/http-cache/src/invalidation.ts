// A successful unsafe request invalidates its URL, and those on the same host that its response names (RFC 9111 §4.4).
import type { Reply } from '@bellows/http';
import { bareHost } from './purge/purge-ids.ts';

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY', 'PROPFIND', 'REPORT', 'SEARCH']);

export function isSafe(method: string): boolean {
  return SAFE_METHODS.has(method);
}

export function invalidatedTargets(
  hosts: readonly string[],
  target: string,
  { status, headers }: Reply,
): string[] {
  if (status < 200 || status >= 400) return [];
  const base = `http://${hosts[0]}${target}`;
  const named = [headers.location, headers['content-location']].flatMap((field) => {
    const url = field === undefined ? null : URL.parse(field, base);
    return url && hosts.some((host) => bareHost(host) === bareHost(url.host))
      ? url.pathname + url.search
      : [];
  });
  return [...new Set([target, ...named])];
}
