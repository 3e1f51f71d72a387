// The fields of a request and of a response, as `node:http2` takes and gives them.
import { STATUS_CODES } from 'node:http';
import type { OutgoingHttpHeaders } from 'node:http2';
import {
  escapeByte,
  formatFields,
  groupLines,
  hasToken,
  HttpError,
  layoutOf,
  type FieldLines,
  type ResponseHead,
} from '@bellows/http';
import type { UpstreamRequest } from '../client.ts';
import { framedHead } from '../framed-response.ts';
import { lengthOf } from '../upload.ts';

const linesNamed = (lines: FieldLines, name: string): readonly number[] =>
  layoutOf(lines).positions.get(name) ?? [];

export function requestFields(
  request: UpstreamRequest,
  scheme: string,
  defaultHost: string,
): OutgoingHttpHeaders {
  const { method, body, lines = [] } = request;
  const { host, 'content-length': declared, ...rest } = request.headers;
  const headers: Record<string, string> = rest;
  if (formatFields(request.headers, lines) === undefined)
    throw new HttpError(400, 'a header holds a control character');
  const length = lengthOf(request);
  if (length !== undefined && (body || declared !== undefined)) headers['content-length'] = String(length);
  // gRPC servers take this as proof that every proxy on the way passes trailers on.
  if (linesNamed(lines, 'te').some((at) => hasToken(lines[at + 1], 'trailers'))) headers.te = 'trailers';
  return {
    ':method': method,
    ':scheme': scheme,
    ':authority': host || defaultHost,
    ':path': request.target.replace(/[^!-~\x80-\xff]/g, escapeByte),
    ...groupLines(headers, lines),
  };
}

/** The pseudo-headers come first, and a response has only one. */
export const withoutStatus = (raw: FieldLines): FieldLines => (raw[0] === ':status' ? raw.slice(2) : raw);

export const reasonFor = (status: number): string => STATUS_CODES[status] ?? '';

/** The framing is `chunked` wherever trailers may follow, even with a length. Node checks the body against that. */
export function responseHead(status: number, raw: FieldLines, method: string, isLast: boolean): ResponseHead {
  const head = framedHead(status, reasonFor(status), withoutStatus(raw), method);
  if (isLast) return { ...head, framing: 0 };
  // An HTTP/1 client can get the announced trailers only after chunks.
  const [at] = linesNamed(head.lines, 'content-length');
  const dropsLength = at !== undefined && method !== 'HEAD' && linesNamed(head.lines, 'trailer').length > 0;
  return { ...head, lines: dropsLength ? head.lines.toSpliced(at, 2) : head.lines, framing: 'chunked' };
}
