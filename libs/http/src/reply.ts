import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import type { FileRef, OpenFile } from '@bellows/files';
import type { CacheResult, NotStoredReason, Outcome } from '@bellows/telemetry';
import type { FieldLines } from './fields.ts';

/** Names are in lower case. The lines of a field that cannot be joined by commas are separated by `\n`. */
export type ReplyHeaders = Record<string, string>;

export interface Span {
  readonly offset: number;
  readonly length: number;
}

/** Spans of an open file, with literal bytes between them. Whoever holds the reply closes the file. */
export interface FileBody {
  readonly file: OpenFile;
  readonly parts: readonly (Span | Buffer)[];
}

export type Body = Buffer | FileBody;

/** A response's head as an upstream sent it. */
export interface ResponseHead {
  readonly status: number;
  readonly reason: string;
  readonly lines: FieldLines;
  /** The body's length, or how its end is found. */
  readonly framing?: number | 'chunked' | 'close';
}

/** What the response cache did for a request, in the terms of RFC 9211. */
export interface CacheStatus {
  result: CacheResult;
  /** Why the request went to the upstream. */
  forwarded?: 'bypass' | 'method' | 'uri-miss' | 'vary-miss' | 'request' | 'stale';
  upstreamStatus?: number;
  /** The seconds for which the response stays fresh. Negative when it is stale. */
  ttl?: number;
  isStored?: boolean;
  notStored?: NotStoredReason;
}

/** A response, from any source. */
export interface Reply {
  status: number;
  headers: ReplyHeaders;
  /** Whoever holds the reply reads a stream to its end or destroys it. */
  body: Body | Readable | undefined;
  /** For a ready response: the result of `formatHead`. Its `headers` are shared between requests. */
  head?: string | undefined;
  /** Set when some header has several lines. */
  hasRepeatedFields?: boolean;
  /** The upstream's original head. Unchanged fields are forwarded in their original form. */
  received?: ResponseHead | undefined;
  /** A 304's `Content-Type`, which it does not send. */
  type?: string | undefined;
  /** Complete only once the body has ended. */
  trailers?: ReplyHeaders;
  /** For a streamed compressed body: flushes the encoder. */
  flush?: () => void;
  /** With status 101, or 200 to a CONNECT: the upstream's side of the tunnel. */
  tunnel?: Socket;
  /** Where the content came from. `outcome` is the result of the compression decision. */
  source: 'file' | 'upstream' | 'none';
  outcome: Outcome;
  /** For a compressed body: the source's length (so far, if it streams). `tier` is where the variant was found. */
  sourceBytes?: number;
  tier?: string;
  /** The source's SHA-256, if it is known. */
  hash?: string;
  /** The file or buffer from which a compressible source can be read again. */
  origin?: FileRef | Buffer;
  /** The body that the response cache holds for this response, before any filter. */
  stored?: { readonly body: Buffer; readonly hash: string } | undefined;
  cacheStatus?: CacheStatus | undefined;
}

export function fileBody(file: OpenFile, offset: number, length: number): FileBody {
  return { file, parts: [{ offset, length }] };
}

export function isFileBody(body: Reply['body']): body is FileBody {
  return body !== undefined && !Buffer.isBuffer(body) && !(body instanceof Readable);
}

export function bodyLength(body: Body): number {
  return isFileBody(body) ? body.parts.reduce((sum, part) => sum + part.length, 0) : body.length;
}

export async function* chunksOf(body: FileBody): AsyncGenerator<Buffer> {
  const { file, parts } = body;
  let left = bodyLength(body);
  for (const part of parts) {
    for await (const chunk of Buffer.isBuffer(part) ? [part] : file.chunks(part.offset, part.length)) {
      // Check before the last bytes are sent, so that a mix of two versions never looks complete.
      if ((left -= chunk.length) === 0) file.assertIntact();
      yield chunk;
    }
  }
}

export function dropBody(reply: Reply): void {
  if (isFileBody(reply.body)) reply.body.file.close();
  else if (reply.body instanceof Readable) reply.body.destroy();
  reply.body = undefined;
}

/** A short answer in plain text. It never repeats anything from the request. */
export function statusReply(status: number, headers: ReplyHeaders = {}, detail?: string): Reply {
  const body = Buffer.from(`${status} ${STATUS_CODES[status]}${detail ? `: ${detail}` : ''}\n`);
  return {
    status,
    headers: {
      'content-type': 'text/plain; charset=utf-8',
      'content-length': String(body.length),
      ...headers,
    },
    body,
    source: 'none',
    outcome: 'none',
  };
}

export function addVary(headers: ReplyHeaders, names: string): void {
  for (const name of names.split(', ')) {
    if (headers.vary === undefined) headers.vary = name;
    else if (!hasToken(headers.vary, name) && !hasToken(headers.vary, '*')) headers.vary += `, ${name}`;
  }
}

/** Whether a comma-separated field has this member, in any letter case, with or without a value. */
export function hasToken(field: string | undefined, token: string): boolean {
  const wanted = token.toLowerCase();
  if (!field?.toLowerCase().includes(wanted)) return false;
  return field.split(/[,\n]/).some((member) => member.split('=', 1)[0]?.trim().toLowerCase() === wanted);
}

/** Adds one more line to a header. */
export function addLine(reply: Reply, name: string, value: string): void {
  const old = Object.hasOwn(reply.headers, name) ? reply.headers[name] : undefined;
  reply.headers[name] = old === undefined ? value : `${old}\n${value}`;
  reply.hasRepeatedFields ||= old !== undefined;
}

/** An event stream has no end to wait for, and each event is due at once. */
export function isEventStream(headers: ReplyHeaders): boolean {
  return headers['content-type']?.startsWith('text/event-stream') === true;
}

/** Each gRPC message is due at once, and gRPC has a compression of its own. gRPC-Web is ordinary HTTP. */
export function isGrpc({ 'content-type': type }: ReplyHeaders): boolean {
  return type?.startsWith('application/grpc') === true && !type.startsWith('application/grpc-');
}
