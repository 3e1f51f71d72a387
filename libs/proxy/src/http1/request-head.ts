import { escapeByte, formatFields, HttpError } from '@bellows/http';
import type { UpstreamRequest } from '../client.ts';

/** Servers may answer 411 to these without a length. */
const EXPECTS_BODY = new Set(['POST', 'PUT', 'PATCH']);

export interface RequestHead {
  readonly text: string;
  /** The body's length. Undefined for chunked encoding. */
  readonly length: number | undefined;
}

/** The framing headers are derived from the actual body, whatever a client or a rule has set. */
export function formatRequestHead(request: UpstreamRequest, defaultHost: string): RequestHead {
  const { method, body, upgrade } = request;
  const headers: Record<string, string> = { host: defaultHost, ...request.headers };
  const declared = headers['content-length'];
  let length: number | undefined = Buffer.isBuffer(body) ? body.length : 0;
  if (body && !Buffer.isBuffer(body)) length = /^\d+$/.test(declared ?? '') ? Number(declared) : undefined;

  if (length === undefined) {
    delete headers['content-length'];
    headers['transfer-encoding'] = 'chunked';
  } else if (length > 0 || declared !== undefined || EXPECTS_BODY.has(method)) {
    headers['content-length'] = String(length);
  }
  if (upgrade !== undefined) headers.upgrade = upgrade;
  headers.connection = upgrade === undefined ? 'keep-alive' : 'Upgrade';

  const fields = formatFields(headers, request.lines);
  if (fields === undefined) throw new HttpError(400, 'a header holds a control character');
  const target = request.target.replace(/[^!-~\x80-\xff]/g, escapeByte);
  return { text: `${method} ${target} HTTP/1.1\r\n${fields}\r\n`, length };
}
