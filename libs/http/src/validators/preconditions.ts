import { parseHttpDate } from '../dates.ts';
import { dropBody, statusReply, type Reply, type ReplyHeaders } from '../reply.ts';
import type { RequestHeaders } from '../request.ts';
import { matchesStrongly, matchesWeakly } from './compare.ts';

const BODY_HEADERS = ['content-type', 'content-length', 'content-encoding', 'accept-ranges'];

/**
 * Applies the preconditions of a GET or HEAD to its 200, in the order of RFC 9110 §13.2.2. `isDateReliable` is
 * false when different content is known to have had the same `Last-Modified`. `validators` are the headers that
 * the client will get, if rules have yet to change them.
 */
export function applyConditions(
  request: RequestHeaders,
  reply: Reply,
  isDateReliable: boolean,
  validators = reply.headers,
): Reply {
  if (hasFailed(request, validators)) return replaceWithError(reply, 412);
  return isCurrent(request, validators, isDateReliable) ? notModified(reply) : reply;
}

/** Whether the client holds the response that has these headers. */
export function isCurrent(request: RequestHeaders, headers: ReplyHeaders, isDateReliable: boolean): boolean {
  const noneMatch = request['if-none-match'];
  const since = request['if-modified-since'];
  return noneMatch === undefined
    ? since !== undefined && isDateReliable && lastModified(headers) <= parseHttpDate(since)
    : matchesWeakly(noneMatch, headers.etag);
}

function hasFailed(request: RequestHeaders, headers: ReplyHeaders): boolean {
  const match = request['if-match'];
  if (match !== undefined) return match !== '*' && !matchesStrongly(match, headers.etag);
  const since = request['if-unmodified-since'];
  return since !== undefined && lastModified(headers) > parseHttpDate(since);
}

function lastModified(headers: ReplyHeaders): number {
  return parseHttpDate(headers['last-modified']);
}

/** Keeps the 200's validators and caching headers (RFC 9110 §15.4.5). */
export function notModified(reply: Reply): Reply {
  dropBody(reply);
  reply.status = 304;
  reply.type = reply.headers['content-type'] ?? reply.type;
  for (const name of BODY_HEADERS) delete reply.headers[name];
  return reply;
}

/** An error in place of a 200. It depends on the same request headers, but must not inherit its lifetime. */
export function replaceWithError(reply: Reply, status: number, headers: ReplyHeaders = {}): Reply {
  dropBody(reply);
  const { vary } = reply.headers;
  return { ...statusReply(status, vary ? { ...headers, vary } : headers), source: reply.source };
}
