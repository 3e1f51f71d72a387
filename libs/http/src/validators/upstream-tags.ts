// An upstream's strong ETag identifies its own bytes. When Bellows changes them, "a" becomes W/"a~br". In request
// preconditions it becomes "a" again, so that the upstream's own comparisons still work.
import { CODINGS } from '@bellows/config';
import type { Reply } from '../reply.ts';
import { entityTags } from './compare.ts';

const CHANGES = [...CODINGS, 'dcb', 'dcz', 'identity', 'edited'].join('|');
const OWN_TAG = new RegExp(`W/("[^"~]*(?:~[^"~]*)*?)(?:~(?:${CHANGES}))+"`, 'g');
const VARIANT_MARK = new RegExp(`~(?:${CODINGS.join('|')})(?=["~])`);
export const BYTE_HEADERS = ['content-md5', 'content-digest', 'repr-digest', 'digest'];

/** Updates the headers of a reply whose body is transformed. `length` is undefined while it is unknown. */
export function markChanged(reply: Reply, change: string, length: number | undefined): void {
  const { headers, trailers } = reply;
  if (length === undefined || trailers) delete headers['content-length'];
  else headers['content-length'] = String(length);
  if (headers['accept-ranges'] !== undefined) delete headers['accept-ranges'];
  for (const name of BYTE_HEADERS) if (headers[name] !== undefined) delete headers[name];
  // A weak ETag does not promise identical bytes, and an unquoted one cannot be marked, so both are left alone.
  if (headers.etag?.startsWith('"')) headers.etag = `W/${headers.etag.slice(0, -1)}~${change}"`;
  // A delta takes the place of a variant, whose coding is then no longer part of the change.
  else if (headers.etag !== undefined && /^dc[bz]$/.test(change))
    headers.etag = headers.etag.replace(VARIANT_MARK, `~${change}`);
  if (!trailers) return;
  const dropDigests = (): void => BYTE_HEADERS.forEach((name) => delete trailers[name]);
  if (reply.body && 'once' in reply.body) reply.body.prependOnceListener('end', dropDigests);
  else dropDigests();
}

/** Restores the upstream's own ETags in the request headers that are sent to it. */
export function restoreTags(headers: Record<string, unknown>): void {
  for (const name of ['if-none-match', 'if-match']) {
    const field = headers[name];
    if (typeof field === 'string' && field.includes('~')) headers[name] = field.replace(OWN_TAG, '$1"');
  }
}

/** The tag in `If-None-Match` that Bellows made out of the upstream's `etag`. */
export function matchingTag(field: string | undefined, etag: string | undefined): string | undefined {
  if (!field?.includes('~')) return undefined;
  return entityTags(field).find((tag) => tag !== etag && tag.replace(OWN_TAG, '$1"') === etag);
}
