import { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Readable, type Duplex, type Writable } from 'node:stream';
import { errorMessage } from '@bellows/files';
import { chunksOf, dropBody, type Reply } from '@bellows/http';
import type { Logger } from '@bellows/telemetry';
import type { Exchange } from './exchange.ts';
import { groupLines, writeHead, type NodeResponse } from './response-head.ts';
import { splice } from './upgrade.ts';

const NO_BYTES = Buffer.alloc(0);

/** Sends the reply, and returns the number of body bytes written: directly for a Buffer, and as a promise otherwise. */
export function send(exchange: Exchange, reply: Reply, log: Logger): number | Promise<number> {
  const { response, channel, handover } = exchange;
  if (response.req.method === 'HEAD' || channel.destroyed) dropBody(reply);
  if (reply.tunnel && handover) return tunnel(exchange, reply, handover, reply.tunnel);
  if (channel.destroyed) return 0;

  writeHead(response, reply);
  const { body, trailers } = reply;
  if (body === undefined || Buffer.isBuffer(body)) {
    if (trailers) response.addTrailers(groupLines(trailers));
    (response as Writable).end(body);
    return body?.length ?? 0;
  }
  if (!(body instanceof Readable)) return sendChunks(exchange, reply, chunksOf(body), log);
  // Sends the head. `flushHeaders` would encode its bytes as UTF-8.
  if (body.readableLength === 0 && response instanceof ServerResponse) response.write(NO_BYTES);
  return sendChunks(exchange, reply, body, log);
}

/** Each chunk is written to the kernel before the next is read, so a stalled client holds only one chunk in memory. */
async function sendChunks(
  exchange: Exchange,
  reply: Reply,
  chunks: AsyncIterable<Buffer>,
  log: Logger,
): Promise<number> {
  const { response, channel } = exchange;
  let sent = 0;
  let wake = (): void => {};
  const forget = exchange.onDisconnect(() => {
    if (chunks instanceof Readable) chunks.destroy();
    wake();
  });
  try {
    for await (const chunk of chunks) {
      if (channel.destroyed) return sent;
      sent += chunk.length;
      await new Promise<void>((resolve) => {
        wake = resolve;
        (response as Writable).write(chunk, () => resolve());
      });
    }
    if (reply.trailers) response.addTrailers(groupLines(reply.trailers));
    response.end();
  } catch (error) {
    if (!channel.destroyed)
      log.warnThrottled(`send-${reply.source}`, `Broke off a response: ${errorMessage(error)}`);
    abortResponse(response);
  } finally {
    forget();
    dropBody(reply);
  }
  return sent;
}

/** Ends a response so that the client can tell that it is not whole. */
export function abortResponse(response: NodeResponse): void {
  // An HTTP/1.0 body ends with its connection, so only a TCP reset signals truncation. Many clients ignore a missing
  // TLS close_notify.
  const isUnframed = response instanceof ServerResponse && response.req.httpVersion === '1.0';
  const tcp = isUnframed && response.socket ? tcpSocketOf(response.socket) : undefined;
  if (tcp) tcp.resetAndDestroy();
  else response.destroy(new Error('the body broke off'));
}

/** Node has no public way to the socket under a TLS one. */
function tcpSocketOf(socket: Socket): Socket | undefined {
  return 'encrypted' in socket ? (socket as { _parent?: Socket })._parent : socket;
}

function tunnel(exchange: Exchange, reply: Reply, handover: Promise<Duplex>, upstream: Duplex): number {
  const forget = exchange.onDisconnect(() => upstream.destroy());
  exchange.response.statusCode = 101;
  exchange.interim(101, { ...reply.headers, connection: 'Upgrade' }, reply.received?.lines);
  void handover.then((client) => {
    forget();
    splice(client, upstream);
  });
  return 0;
}
