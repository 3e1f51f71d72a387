import type { Config } from '@bellows/config';
import { hasToken, type Reply } from '@bellows/http';

/** Sets `Expires` and `max-age` by type, on a response that has no lifetime of its own. */
export function applyExpiry({ expires, static: files }: Config, reply: Reply, now: number): void {
  const { headers, status, source } = reply;
  // A file's default `Cache-Control` is only a fallback, so the lifetime replaces it.
  const control =
    source === 'file' && headers['cache-control'] === files.cacheControl
      ? undefined
      : headers['cache-control'];
  if (status >= 400 || source === 'none' || headers.expires !== undefined || hasToken(control, 'max-age'))
    return;
  const type = (headers['content-type'] ?? reply.type ?? '').replace(/\s*;.*/, '').toLowerCase();
  const byType = [type, type.replace(/\/.*/, '/*')].find((name) => Object.hasOwn(expires.types, name));
  const [from, seconds] = (byType === undefined ? expires.default : expires.types[byType]) ?? [];

  const end =
    (from === 'modified' ? Date.parse(headers['last-modified'] ?? '') : now) + 1000 * (seconds ?? NaN);
  if (Number.isNaN(end)) return;
  const maxAge = `max-age=${Math.max(0, Math.round((end - now) / 1000))}`;
  headers['cache-control'] = control === undefined ? maxAge : `${control}, ${maxAge}`;
  headers.expires = new Date(end).toUTCString();
}
