import { createServer, IncomingMessage, ServerResponse, type Server } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Config } from '@bellows/config/config';
import type { Reply } from '../reply.ts';
import { refusalFor, refuse, type ClientError } from './client-errors.ts';
import { isOver, type Connections } from './connections.ts';
import { Exchange } from './exchange.ts';

/** Each waiting request may hold a descriptor or a body, so one connection cannot pile them up. */
const MAX_PIPELINED = 128;

/** Node would hand over the connection for any `Upgrade`. An offer such as h2c must stay an ordinary request. */
class Incoming extends IncomingMessage {
  declare offersUpgrade: boolean;

  get upgrade(): boolean {
    return (
      this.offersUpgrade &&
      (this.method === 'CONNECT' ||
        (this.method === 'GET' && /^websocket$/i.test(this.headers.upgrade ?? '')))
    );
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}

export function createHttp1(
  limits: Config['limits'],
  connections: Connections,
  onExchange: (exchange: Exchange) => void,
  onRefused: (reply: Reply) => void,
): Server {
  function onRequest(incoming: IncomingMessage, response: ServerResponse, upgrade?: Duplex): void {
    const connection = connections.get(incoming.socket);
    if (!connection || incoming.socket.destroyed) return;
    connection.pipelined = isOver(connection.latest) ? 0 : connection.pipelined + 1;
    if (connection.pipelined > MAX_PIPELINED) return;
    if (connection.pipelined === MAX_PIPELINED || ++connection.requests >= limits.requestsPerConnection)
      response.shouldKeepAlive = false;
    connection.latest = response;
    const exchange = new Exchange(incoming, response);
    exchange.upgrade = upgrade;
    onExchange(exchange);
  }

  function onUpgrade(incoming: IncomingMessage, socket: Duplex, head: Buffer): void {
    socket.on('error', () => {});
    if (!isOver(connections.get(socket)?.latest)) return void socket.destroy();
    socket.unshift(head);
    // For any answer but 101. The parser has let go of the connection, so it cannot serve another request.
    const response = new ServerResponse(incoming);
    response.shouldKeepAlive = false;
    response.assignSocket(socket as Socket);
    response.on('finish', () => (socket as Socket).destroySoon());
    onRequest(incoming, response, socket);
  }

  function onClientError(error: ClientError, socket: Duplex): void {
    // The parser complains again of each packet that follows the one refused.
    if (socket.writableEnded) return;
    const reply = refusalFor(error, limits.url);
    if (!reply || !socket.writable || !isOver(connections.get(socket)?.latest)) return void socket.destroy();
    refuse(socket, reply);
    onRefused(reply);
  }

  const server = createServer({
    IncomingMessage: Incoming,
    maxHeaderSize: limits.headers,
    headersTimeout: limits.headerTimeout,
    requestTimeout: limits.requestTimeout,
    keepAliveTimeout: 0,
    connectionsCheckingInterval: Math.min(1000, Math.ceil(limits.headerTimeout / 4)),
  }) as Server;
  // Without this, a client that closes its sending side loses any answer that takes a moment.
  return Object.assign(server, { httpAllowHalfOpen: true })
    .on('request', onRequest)
    .on('checkContinue', onRequest)
    .on('upgrade', onUpgrade)
    .on('clientError', onClientError)
    .on('connection', (socket: Socket) => connections.add(socket.setMaxListeners(2 * MAX_PIPELINED)));
}
