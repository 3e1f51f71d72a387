import type { Config } from '@bellows/config';
import { escapeByte, formatFields, HttpError } from '@bellows/http';
import type { UpstreamRequest } from '../client.ts';

/** Servers may answer 411 to these without a length. */
const EXPECTS_BODY = new Set(['POST', 'PUT', 'PATCH']);

export interface RequestHead {
  readonly text: string;
  /** The body's length. Undefined for chunked encoding. */
  readonly length: number | undefined;
  /** Whether it asks to close the connection afterwards. */
  readonly isLast?: boolean;
  /** Whether it has `Expect: 100-continue`. */
  readonly expectsContinue?: boolean;
}

/** The framing headers are derived from the actual body, whatever a client or a rule has set. */
export function formatRequestHead(
  request: UpstreamRequest,
  defaultHost: string,
  { http10, keepAlive, forwardExpect }: Config['proxy'],
): RequestHead {
  const { method, body } = request;
  const upgrade = http10 ? undefined : request.upgrade;
  const isLast = http10 || !keepAlive;
  const expectsContinue = forwardExpect && !http10 && request.expectsContinue === true;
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
  headers.connection = upgrade !== undefined ? 'Upgrade' : isLast ? 'close' : 'keep-alive';
  if (expectsContinue) headers.expect = '100-continue';

  const fields = formatFields(headers, request.lines);
  if (fields === undefined) throw new HttpError(400, 'a header holds a control character');
  const target = request.target.replace(/[^!-~\x80-\xff]/g, escapeByte);
  return {
    text: `${method} ${target} HTTP/1.${http10 ? 0 : 1}\r\n${fields}\r\n`,
    length,
    isLast,
    expectsContinue,
  };
}
