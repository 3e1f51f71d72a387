// Asking the upstream whether a stored response still holds, and taking in its answer (RFC 9111 §4.3).
import { BYTE_HEADERS, matchesWeakly, toLines, type Reply, type ReplyHeaders } from '@bellows/http';
import type { StoredResponse } from '../storage/stored-response.ts';

/** §3.2: these describe the stored bytes, so no later response may change them. */
const OF_THE_BODY = ['content-length', 'content-encoding', 'content-range', ...BYTE_HEADERS];

/** §4.3.1. */
export function conditionsFor({ status, headers }: StoredResponse): Record<string, string | undefined> {
  // RFC 9110 §13.2.1: an upstream ignores conditions unless it would answer 2xx, so its 304 would be about another
  // response.
  return status < 300 ? { 'if-none-match': headers.etag, 'if-modified-since': headers['last-modified'] } : {};
}

/** Whether a 304 (§4.3.4), or a 200 to a HEAD (§4.3.5), is about the stored response. */
export function confirms({ status, headers }: Reply, stored: StoredResponse): boolean {
  const own = stored.headers;
  const isSameTag = headers.etag === undefined || matchesWeakly(headers.etag, own.etag);
  const isSame = (name: string): boolean => headers[name] === undefined || headers[name] === own[name];
  if (status === 304) return isSameTag && (headers.etag !== undefined || isSame('last-modified'));
  // A monitor's HEADs would otherwise keep a changed page for ever.
  const isCredible = hasEvidence(headers) || !stored.fields.isUnverified;
  return (
    isCredible && status === stored.status && isSameTag && isSame('last-modified') && isSame('content-length')
  );
}

/** Whether a response to HEAD has anything by which a changed body would show. */
export function hasEvidence(headers: ReplyHeaders): boolean {
  return (headers.etag ?? headers['last-modified'] ?? headers['content-length']) !== undefined;
}

/** The stored response, with the headers of the one that confirmed it. */
export function updated(stored: StoredResponse, body: Buffer, confirmation: Reply): Reply {
  const fresh: ReplyHeaders = { ...confirmation.headers };
  for (const name of OF_THE_BODY) delete fresh[name];
  // The old `Date` would make it as old as before.
  const kept = Object.entries(stored.headers).filter(
    ([name]) => name !== 'date' && !Object.hasOwn(fresh, name),
  );
  const lines = [
    ...toLines(Object.fromEntries(kept), stored.lines),
    ...toLines(fresh, confirmation.received?.lines),
  ];
  return {
    ...stored.toReply(body),
    headers: { ...Object.fromEntries(kept), ...fresh },
    received: { status: stored.status, reason: stored.reason, lines },
    stored: undefined,
  };
}
