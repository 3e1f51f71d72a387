import type { Server } from 'node:http';
import type { Config } from '@bellows/config';
import type { Exchange } from '../exchange.ts';
import type { Connection } from './connection.ts';
import type { Connections } from './connections.ts';
import { Http1Exchange } from './exchange.ts';
import { hookParser, releaseParser, socketsBetweenRequests } from './parser-hook.ts';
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

/** A parser takes 7 kB, which is most of what an idle connection costs. */
export function releaseIdleParsers(server: Server, connections: Connections): void {
  for (const socket of socketsBetweenRequests(server)) {
    const connection = connections.get(socket);
    if (!connection?.hasStayedIdle()) continue;
    connection.latest = undefined;
    releaseParser(socket);
  }
}
