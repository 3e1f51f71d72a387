// Converts between a host application's requests and responses and the engine's.
import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import {
  chunksOf,
  internalRequest,
  isFileBody,
  restoreTags,
  type FileBody,
  type Reply,
  type ReplyHeaders,
  type Request,
  type RequestHeaders,
} from '@bellows/http';

/** Express and Connect keep the client's own target here when a mount changes `url`. */
export type HostRequest = IncomingMessage & { originalUrl?: string };

/** The host application reads the body, so the engine's request has none. */
export function requestFrom(
  { method = 'GET', httpVersion, socket }: IncomingMessage,
  target: string,
  headers: object,
): Request {
  return internalRequest({
    method,
    target,
    httpVersion,
    headers: headers as RequestHeaders,
    connection: socket,
  });
}

/**
 * Gives the host application its own ETags back, in place, so that its comparisons still work.
 * Returns the fields as the client sent them, or undefined if it sent no tag of Bellows'.
 */
export function restoreHostTags(headers: Record<string, unknown>): RequestHeaders | undefined {
  const { 'if-none-match': noneMatch, 'if-match': match } = headers as RequestHeaders;
  if (!noneMatch?.includes('~') && !match?.includes('~')) return undefined;
  restoreTags(headers);
  return { 'if-none-match': noneMatch, 'if-match': match };
}

export function headersFrom(outgoing: OutgoingHttpHeaders | Record<string, unknown>): ReplyHeaders {
  const headers: ReplyHeaders = {};
  for (const name in outgoing) {
    const value = outgoing[name] as string | number | string[] | undefined;
    if (value !== undefined)
      headers[name] = Array.isArray(value) ? value.join(name === 'set-cookie' ? '\n' : ', ') : String(value);
  }
  return headers;
}

/** The head of a host application's response. `headers` is copied, so that it can be compared afterwards. */
export function headFrom(status: number, headers: ReplyHeaders): Reply {
  const head: Reply = {
    status,
    headers: { ...headers },
    body: undefined,
    source: 'upstream',
    outcome: 'none',
  };
  if (headers['content-encoding'] === 'identity') delete head.headers['content-encoding'];
  // A body that is sent in chunks must not get a length.
  if (headers.trailer !== undefined || headers['transfer-encoding'] !== undefined) head.trailers = {};
  return head;
}

export interface HeaderTarget {
  setHeader(name: string, value: string): unknown;
  removeHeader(name: string): unknown;
}

/** Applies only the differences, so that every other header keeps its letter case and its lines. */
export function applyHeaders(target: HeaderTarget, before: ReplyHeaders, after: ReplyHeaders): void {
  for (const name in before) if (after[name] === undefined) target.removeHeader(name);
  for (const name in after) if (after[name] !== before[name]) target.setHeader(name, after[name] as string);
}

/** A reply's body in a form that any framework can send. Destroying the stream closes the file. */
export function bodyOf(reply: Reply): Buffer | Readable | undefined {
  const { body } = reply;
  if (!isFileBody(body)) return body;
  async function* copies(file: FileBody): AsyncGenerator<Buffer> {
    // `chunksOf` reuses its buffer, and a framework may hold a chunk for any time.
    for await (const chunk of chunksOf(file)) yield Buffer.from(chunk);
  }
  return Readable.from(copies(body), { objectMode: false }).once('close', () => body.file.close());
}

/** Returns a function that gives the bytes of the body that have been handed on. */
export function countBytes(
  { method }: Request,
  { status, headers }: Reply,
  body: Buffer | Readable | undefined,
): () => number {
  if (method === 'HEAD' || status === 204 || status === 304) return () => 0;
  if (!(body instanceof Readable)) return () => body?.length ?? Number(headers['content-length'] ?? 0);
  let bytes = 0;
  // Unlike `on`, this does not start the stream.
  body.prependListener('data', (chunk: Buffer) => (bytes += chunk.length));
  return () => bytes;
}
