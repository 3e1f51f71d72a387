import { Readable, type Writable } from 'node:stream';
import { errorMessage } from '@bellows/files';
import { chunksOf, dropBody, type Reply } from '@bellows/http';
import type { Logger } from '@bellows/telemetry';
import type { Exchange } from './exchange.ts';

/** Sends the reply, and returns the number of body bytes written: directly for a Buffer, and as a promise otherwise. */
export function send(exchange: Exchange, reply: Reply, log: Logger): number | Promise<number> {
  const { channel } = exchange;
  if (exchange.isHead || channel.destroyed) dropBody(reply);
  if (reply.tunnel && exchange.upgrade !== undefined) {
    exchange.tunnel?.(reply, reply.tunnel);
    return 0;
  }
  if (channel.destroyed) return 0;

  const { body, trailers } = reply;
  if (body === undefined || Buffer.isBuffer(body)) {
    if (body && trailers) {
      exchange.sendHead(reply, false).write(body);
      exchange.end(trailers);
    } else {
      exchange.sendWhole(reply, body);
    }
    return body?.length ?? 0;
  }
  const isStream = body instanceof Readable;
  const output = exchange.sendHead(reply, isStream && body.readableLength === 0);
  return sendChunks(exchange, reply, isStream ? body : chunksOf(body), output, log);
}

/** Each chunk is written to the kernel before the next is read, so a stalled client holds only one chunk in memory. */
async function sendChunks(
  exchange: Exchange,
  reply: Reply,
  chunks: AsyncIterable<Buffer>,
  output: Writable,
  log: Logger,
): Promise<number> {
  const { channel } = exchange;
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
        output.write(chunk, () => resolve());
      });
    }
    exchange.end(reply.trailers);
  } catch (error) {
    if (!channel.destroyed)
      log.warnThrottled(`send-${reply.source}`, `Broke off a response: ${errorMessage(error)}`);
    exchange.abort();
  } finally {
    forget();
    dropBody(reply);
  }
  return sent;
}
