// Answers a client's conditions and ranges from a whole response (RFC 9111 §4.3.2, §3.3).
import { applyRanges, isCurrent, notModified, restoreTags, type Reply } from '@bellows/http';
import type { Exchange } from './exchange.ts';

export function answerFrom(exchange: Exchange, reply: Reply): Reply {
  const { request } = exchange;
  const { headers } = reply;
  if (reply.status !== 200) return reply;
  const held = {
    'if-none-match': request.headers['if-none-match'],
    'if-modified-since': request.headers['if-modified-since'],
  };
  restoreTags(held);
  const validators = {
    etag: headers.etag as string,
    'last-modified': headers['last-modified'] ?? headers.date ?? '',
  };
  if (isCurrent(held, validators, true)) return notModified(reply);
  if (request.headers.range === undefined || !canCut(exchange, reply)) return reply;
  const cut = applyRanges(request, reply, true, exchange.maxRanges);
  // These two are about the bytes in the message.
  if (cut.status === 206) for (const name of ['content-md5', 'content-digest']) delete cut.headers[name];
  return cut;
}

export function canCut(exchange: Exchange, reply: Reply): boolean {
  return reply.headers['content-encoding'] === undefined && !exchange.isFiltered(reply);
}
