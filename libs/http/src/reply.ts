import { STATUS_CODES } from 'node:http';
import type { OpenFile } from '@bellows/files/open-file';
import type { Outcome } from '@bellows/telemetry/outcomes';

/** Names are in lower case. */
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

/** What every source returns. */
export interface Reply {
  status: number;
  headers: ReplyHeaders;
  body: Body | undefined;
  /** Where the content came from, and what compression made of it. */
  source: 'file' | 'none';
  outcome: Outcome;
}

export function fileBody(file: OpenFile, offset: number, length: number): FileBody {
  return { file, parts: [{ offset, length }] };
}

export function isFileBody(body: Body | undefined): body is FileBody {
  return body !== undefined && !Buffer.isBuffer(body);
}

export function bodyLength(body: Body): number {
  return isFileBody(body) ? body.parts.reduce((sum, part) => sum + part.length, 0) : body.length;
}

export function dropBody(reply: Reply): void {
  if (isFileBody(reply.body)) reply.body.file.close();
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

export function addVary(headers: ReplyHeaders, name: string): void {
  headers.vary = headers.vary === undefined ? name : `${headers.vary}, ${name}`;
}
