// Connections that change to another protocol, such as WebSocket.
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { tunnelledProtocols } from '@bellows/http';

/** RFC 9110 §7.8: an HTTP/1.0 request's `Upgrade` is ignored. */
export function offeredProtocols({ method, httpVersion, headers }: IncomingMessage): string | undefined {
  if (method === 'CONNECT') return method;
  return httpVersion === '1.1' ? tunnelledProtocols(headers.upgrade) : undefined;
}

/** Carries bytes both ways. Either side may close its sending half and go on reading. */
export function splice(client: Duplex, upstream: Duplex): void {
  for (const [from, to] of [
    [client, upstream],
    [upstream, client],
  ] as const) {
    const onClose = (): void => {
      if (from.readableEnded && !to.writableFinished) to.once('finish', () => to.destroy());
      else to.destroy();
    };
    if (from.destroyed) onClose();
    else from.once('close', onClose).pipe(to);
  }
}
