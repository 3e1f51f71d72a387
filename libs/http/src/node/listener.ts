// The adapter between node:http and Bellows' own request and reply types.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { Server as TcpServer, type AddressInfo, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Config } from '@bellows/config/config';
import { errorMessage } from '@bellows/files/system-error';
import { log } from '@bellows/telemetry/log';
import { dropBody, statusReply, type Reply } from '../reply.ts';
import type { Request, RequestHeaders } from '../request.ts';
import { refusalFor, refuse, type ClientError } from './client-errors.ts';
import { Connections, isOver } from './connections.ts';
import { send } from './send.ts';

export interface Handler {
  answer(request: Request): Reply | Promise<Reply>;
  /** Called for every reply; without a request when the parser refused it. */
  record?(request: Request | undefined, reply: Reply): void;
}

/** While draining, how often idle connections are closed. A busy one meets `Connection: close` first. */
const SWEEP_INTERVAL = 100;
/** Each waiting request may hold a descriptor or a body, so one connection cannot pile them up. */
const MAX_PIPELINED = 128;

export class Listener {
  readonly #server: Server;
  readonly #handler: Handler;
  readonly #limits: Config['limits'];
  readonly #connections: Connections;
  #arrived: ServerResponse[] = [];
  #draining = false;

  constructor(limits: Config['limits'], handler: Handler) {
    this.#limits = limits;
    this.#handler = handler;
    this.#connections = new Connections(limits);
    this.#server = createServer(
      {
        maxHeaderSize: limits.headers,
        headersTimeout: limits.headerTimeout,
        requestTimeout: limits.requestTimeout,
        keepAliveTimeout: 0,
        connectionsCheckingInterval: Math.min(1000, Math.ceil(limits.headerTimeout / 4)),
      },
      (incoming, response) => this.#onRequest(incoming, response),
    );
    this.#server.maxConnections = limits.connections;
    // Without the first, node:cluster passes a refused connection from worker to worker for ever.
    // Without the second, a client that closes its sending side loses any answer that takes a moment.
    Object.assign(this.#server, { dropMaxConnection: true, httpAllowHalfOpen: true });
    this.#server.on('clientError', (error, socket) => this.#onClientError(error, socket));
    this.#server.on('connection', (socket: Socket) =>
      this.#connections.add(socket.setMaxListeners(2 * MAX_PIPELINED)),
    );
  }

  /** Resolves to the port. */
  async listen(host: string, port: number): Promise<number> {
    await once(this.#server.listen({ host, port }), 'listening');
    this.#server.on('error', (error) => log.once('accept', `Cannot accept a connection: ${error.message}`));
    return (this.#server.address() as AddressInfo).port;
  }

  /** Stops accepting, and lets open responses finish until the deadline. */
  async drain(deadline: number): Promise<void> {
    this.#draining = true;
    // http.Server's own close() also cuts responses that have ended but are not yet sent.
    TcpServer.prototype.close.call(this.#server);
    const end = performance.now() + deadline;
    while (this.#connections.size > 0) {
      await new Promise((resolve) => setTimeout(resolve, SWEEP_INTERVAL));
      this.#connections.close(performance.now() >= end ? 'all' : 'idle');
    }
  }

  #onRequest(incoming: IncomingMessage, response: ServerResponse): void {
    const { socket } = incoming;
    const connection = this.#connections.get(socket);
    if (!connection || socket.destroyed) return;
    connection.pipelined = isOver(connection.latest) ? 0 : connection.pipelined + 1;
    if (connection.pipelined > MAX_PIPELINED) return;
    if (connection.pipelined === MAX_PIPELINED) response.shouldKeepAlive = false;
    connection.latest = response;

    if (this.#arrived.push(response) === 1) setImmediate(this.#answerArrived);
  }

  /** Requests that arrive in one turn of the event loop are answered together, and share their `stat` calls. */
  readonly #answerArrived = (): void => {
    const [arrived, now] = [this.#arrived, performance.now()];
    this.#arrived = [];
    for (const response of arrived) this.#answer(response.req, response, now);
  };

  #answer(incoming: IncomingMessage, response: ServerResponse, receivedAt: number): void {
    const request: Request = {
      method: incoming.method ?? '',
      target: incoming.url ?? '',
      httpVersion: incoming.httpVersion,
      headers: incoming.headers as RequestHeaders,
      connection: incoming.socket,
      receivedAt,
    };
    try {
      const reply = this.#handler.answer(request);
      if (reply instanceof Promise) {
        reply
          .then((ready) => this.#reply(request, response, ready))
          .catch((error: unknown) => this.#fail(request, response, error));
      } else {
        this.#reply(request, response, reply);
      }
    } catch (error) {
      this.#fail(request, response, error);
    }
  }

  #reply(request: Request, response: ServerResponse, reply: Reply): void {
    if (this.#draining) response.shouldKeepAlive = false;
    try {
      send(response, reply);
    } catch (error) {
      dropBody(reply);
      throw error;
    }
    this.#handler.record?.(request, reply);
  }

  #fail(request: Request, response: ServerResponse, error: unknown): void {
    log.error(`Failed to answer ${request.method} ${request.target}: ${errorMessage(error)}`);
    if (response.headersSent) response.destroy();
    else this.#reply(request, response, statusReply(500));
  }

  #onClientError(error: ClientError, socket: Duplex): void {
    // The parser complains again of each packet that follows the one refused.
    if (socket.writableEnded) return;
    const reply = refusalFor(error, this.#limits.url);
    if (reply && socket.writable && isOver(this.#connections.get(socket)?.latest)) {
      refuse(socket, reply);
      this.#handler.record?.(undefined, reply);
    } else {
      socket.destroy();
    }
  }
}
