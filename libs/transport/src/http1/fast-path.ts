import type { Config } from '@bellows/config';
import type { Exchange } from '../exchange.ts';
import type { Connection } from './connection.ts';
import { Http1Exchange } from './exchange.ts';
import { hookParser } from './parser-hook.ts';
import { simpleHeaders } from './simple-headers.ts';

/**
 * Takes a connection's simple requests from the parser, one at a time. Whatever arrives before the answer sends the
 * request on to `node:http`, which then keeps the order, limits pipelining and applies backpressure.
 */
export function enableFastPath(
  connection: Connection,
  limits: Config['limits'],
  onExchange: (exchange: Exchange) => void,
): void {
  const { socket } = connection;
  const beforeHead = (): void => connection.held?.leaveFastPath();
  // `node:http` closes a half-closed connection unless it knows of an open response.
  socket.prependListener('end', beforeHead);
  hookParser(socket, {
    beforeHead,
    take(method, target, lines, keepAlive) {
      const headers = socket.writable && socket.writableLength === 0 ? simpleHeaders(lines) : undefined;
      if (!headers) return false;
      const head = { method, target, httpVersion: '1.1', headers, lines };
      const exchange = new Http1Exchange(head, connection, keepAlive);
      connection.held = exchange;
      connection.latest = undefined;
      connection.pipelined = 0;
      if (++connection.requests >= limits.requestsPerConnection) exchange.closeAfterwards();
      onExchange(exchange);
      return true;
    },
  });
}
