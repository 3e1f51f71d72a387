// Passes a reply's head to `node:http` so that header values are sent byte for byte.
import type { ServerResponse } from 'node:http';
import { toLines, type Reply } from '@bellows/http';

export function writeHead(response: ServerResponse, reply: Reply): void {
  const { status, headers, received, body } = reply;
  const length = headers['content-length'];
  const isChunked = body !== undefined && length === undefined && response.req.httpVersion !== '1.0';
  // Node throws on this header unless the body is sent in chunks.
  if (headers.trailer !== undefined && !isChunked) delete headers.trailer;
  // Once Node has seen a length, it reads the bytes of `Content-Disposition` as UTF-8.
  if (length !== undefined && headers['content-disposition'] !== undefined) {
    delete headers['content-length'];
    headers['content-length'] = length;
  }
  if (headers.upgrade !== undefined)
    headers.connection = response.shouldKeepAlive ? 'upgrade' : 'upgrade, close';
  const reason = received?.status === status ? received.reason : undefined;
  const hasLines = received !== undefined || reply.hasRepeatedFields;
  response.writeHead(status, reason, hasLines ? toLines(headers, received?.lines) : headers);
}
