import { createServer, IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Config } from '@bellows/config';
import type { Reply } from '@bellows/http';
import { parserError, refuse, type ClientError } from './client-errors.ts';
import { isOver, type Connections } from './connections.ts';
import { Exchange } from './exchange.ts';
import { offeredProtocols } from './upgrade.ts';

/** Each pipelined request may hold a file descriptor or a body, so their number per connection is limited. */
const MAX_PIPELINED = 128;

/**
 * Node hands a connection over as soon as `upgrade` is true, with any body unparsed. Here it is true only once
 * the request is complete, so that an offer to upgrade is an ordinary request until then.
 */
class Incoming extends IncomingMessage {
  declare offersUpgrade: boolean;
  declare onHandover: ((socket: Duplex) => void) | undefined;

  get upgrade(): boolean {
    return this.method === 'CONNECT' || (this.complete && this.onHandover !== undefined);
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}

/** Closing on an unread upload would reset the connection, and the client would lose the answer (RFC 9112 §9.6). */
function lingerOnClose(incoming: IncomingMessage): void {
  const { socket } = incoming;
  const close = (): void => Socket.prototype.destroySoon.call(socket);
  socket.destroySoon = () => {
    if (incoming.complete) return close();
    incoming.once('end', close);
    socket.end();
  };
}

export function createHttp1(
  limits: Config['limits'],
  connections: Connections,
  onExchange: (exchange: Exchange) => void,
  onRefused: (reply: Reply) => void,
): Server {
  const refusing = new WeakSet<Duplex>();

  function onRequest(incoming: Incoming, response: ServerResponse): void {
    const { socket } = incoming;
    const connection = connections.get(socket);
    if (!connection || socket.destroyed || socket.writableEnded) return;
    connection.pipelined = isOver(connection.latest) ? 0 : connection.pipelined + 1;
    if (connection.pipelined > MAX_PIPELINED) return;
    if (connection.pipelined === MAX_PIPELINED || ++connection.requests >= limits.requestsPerConnection)
      response.shouldKeepAlive = false;
    connection.latest = response;
    const exchange = new Exchange(incoming, response, limits.requestTimeout);
    if (exchange.body) lingerOnClose(incoming);
    if (incoming.offersUpgrade && connection.pipelined === 0) exchange.upgrade = offeredProtocols(incoming);
    if (exchange.upgrade !== undefined) {
      // The parser lets go of the connection whatever the answer is, so it cannot serve another request.
      response.shouldKeepAlive = false;
      exchange.handover = new Promise((resolve) => (incoming.onHandover = resolve));
    }
    onExchange(exchange);
  }

  function onUpgrade(incoming: Incoming, socket: Duplex, head: Buffer): void {
    socket.on('error', () => {}).pause();
    socket.unshift(head);
    incoming.onHandover?.(socket);
  }

  function onClientError(error: ClientError, socket: Duplex): void {
    // The parser reports another error for each packet that follows the rejected one.
    if (socket.writableEnded) return;
    const reply = parserError(error, limits.url)?.toReply();
    const latest = connections.get(socket)?.latest;
    if (!reply || !socket.writable) return void socket.destroy();
    if (latest && !isOver(latest)) {
      if (!latest.req.complete) return void socket.destroy();
      // A valid request gets its response before the error for a later pipelined one is sent.
      if (!refusing.has(socket)) latest.once('finish', () => onClientError(error, socket));
      return void refusing.add(socket);
    }
    refuse(socket, reply);
    onRefused(reply);
  }

  const server = createServer({
    IncomingMessage: Incoming,
    maxHeaderSize: limits.headers,
    headersTimeout: limits.headerTimeout,
    // Node's limit is on the whole request. `Exchange` limits the pauses in its body instead.
    requestTimeout: 0,
    // Node would drop the second line of some fields.
    joinDuplicateHeaders: true,
    keepAliveTimeout: 0,
    connectionsCheckingInterval: Math.min(1000, Math.ceil(limits.headerTimeout / 4)),
  }) as Server;
  // Without `httpAllowHalfOpen`, a client that half-closes its connection loses any response that is not immediate.
  return Object.assign(server, { httpAllowHalfOpen: true })
    .on('request', onRequest)
    .on('checkContinue', onRequest)
    .on('upgrade', onUpgrade)
    .on('clientError', onClientError)
    .on('connection', (socket: Socket) => connections.add(socket.setMaxListeners(2 * MAX_PIPELINED)));
}
