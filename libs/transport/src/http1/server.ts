import { createServer, IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Config } from '@bellows/config';
import type { Reply, RequestHeaders } from '@bellows/http';
import type { Exchange } from '../exchange.ts';
import { parserError, refuse, type ClientError } from './client-errors.ts';
import { isOver } from './connection.ts';
import type { Connections } from './connections.ts';
import { Http1Exchange } from './exchange.ts';
import { enableFastPath, releaseIdleParsers } from './fast-path.ts';
import { keepParsing } from './parser-hook.ts';
import { offeredProtocols } from './upgrade.ts';

/** Each pipelined request may hold a file descriptor or a body, so their number per connection is limited. */
const MAX_PIPELINED = 128;

/**
 * Node hands a connection over as soon as `upgrade` is true, with any body unparsed. Here it is true only once
 * the request is complete, so that an offer to upgrade or a CONNECT is an ordinary request until then.
 */
class Incoming extends IncomingMessage {
  declare offersUpgrade: boolean;
  declare onHandover: ((socket: Duplex) => void) | undefined;

  get upgrade(): boolean {
    return this.complete && this.onHandover !== undefined;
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

/** Node joins every repeated field into one string, except `Set-Cookie`. */
function headersOf({ headers }: IncomingMessage): RequestHeaders {
  const lines = headers['set-cookie'];
  return (lines ? { ...headers, 'set-cookie': lines.join(', ') } : headers) as RequestHeaders;
}

export interface Http1Options {
  readonly fastPath: boolean;
  readonly onExchange: (exchange: Exchange) => void;
  /** Called with the answer to a request that the parser refused. */
  readonly onRefused: (reply: Reply) => void;
}

export function createHttp1(
  limits: Config['limits'],
  connections: Connections,
  { fastPath, onExchange, onRefused }: Http1Options,
): Server {
  const refusing = new WeakSet<Duplex>();

  function onRequest(incoming: Incoming, response: ServerResponse): void {
    const { socket } = incoming;
    const connection = connections.get(socket);
    if (connection?.held) {
      connection.held.attach((connection.latest = response));
      connection.held = undefined;
      return;
    }
    if (!connection || socket.destroyed || socket.writableEnded) return;
    connection.pipelined = isOver(connection.latest) ? 0 : connection.pipelined + 1;
    if (connection.pipelined > MAX_PIPELINED) return;
    if (connection.pipelined === MAX_PIPELINED || ++connection.requests >= limits.requestsPerConnection)
      response.shouldKeepAlive = false;
    connection.latest = response;
    const { method = '', url: target = '', httpVersion, rawHeaders: lines } = incoming;
    const headers = headersOf(incoming);
    const head = { method, target, httpVersion, headers, lines };
    const exchange = new Http1Exchange(head, connection, response.shouldKeepAlive);
    exchange.attach(response);
    const length = headers['content-length'];
    const hasBody = length === undefined ? headers['transfer-encoding'] !== undefined : length !== '0';
    // The parser takes nothing after a CONNECT for a body, or for a further request.
    if (method === 'CONNECT') exchange.closeAfterwards();
    else if (hasBody) {
      exchange.receiveBody(incoming, limits.requestTimeout);
      lingerOnClose(incoming);
    }
    if (incoming.offersUpgrade && connection.pipelined === 0) exchange.upgrade = offeredProtocols(incoming);
    if (exchange.upgrade !== undefined) {
      // The parser lets go of the connection whatever the answer is, so it cannot serve another request.
      response.shouldKeepAlive = false;
      exchange.handover = new Promise((resolve) => (incoming.onHandover = resolve));
    }
    onExchange(exchange);
  }

  function onUpgrade(incoming: Incoming, socket: Duplex, head: Buffer): void {
    // `releaseParser` causes this event too.
    if (!incoming.onHandover) return;
    socket.on('error', () => {}).pause();
    socket.unshift(head);
    incoming.onHandover(socket);
  }

  function onClientError(error: ClientError, socket: Duplex): void {
    // The parser reports another error for each packet that follows the rejected one.
    if (socket.writableEnded) return;
    const reply = parserError(error, limits.url)?.toReply();
    if (!reply || !socket.writable) return void socket.destroy();
    const connection = connections.get(socket);
    connection?.held?.leaveFastPath();
    const latest = connection?.latest;
    const answer = (): void => {
      refuse(socket, reply);
      onRefused(reply);
    };
    if (!latest || isOver(latest)) return answer();
    if (!latest.req.complete) return void socket.destroy();
    if (refusing.has(socket)) return;
    refusing.add(socket);
    // A valid request gets its response first. Node's own listener would close a connection that is half closed by then.
    latest.prependOnceListener('finish', () => {
      if (socket.writable && latest.shouldKeepAlive && latest.req.httpVersion === '1.1') answer();
      else (socket as Socket).destroySoon();
    });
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
  if (fastPath) connections.onCrowded = () => releaseIdleParsers(server, connections);
  // Without `httpAllowHalfOpen`, a client that half-closes its connection loses any response that is not immediate.
  return Object.assign(server, { httpAllowHalfOpen: true })
    .on('request', onRequest)
    .on('checkContinue', onRequest)
    .on('upgrade', onUpgrade)
    .on('connect', onUpgrade)
    .on('clientError', onClientError)
    .on('connection', (socket: Socket) => {
      const connection = connections.add(socket.setMaxListeners(2 * MAX_PIPELINED));
      if ('encrypted' in socket) keepParsing(socket);
      if (fastPath) enableFastPath(connection, limits, onExchange);
    });
}
