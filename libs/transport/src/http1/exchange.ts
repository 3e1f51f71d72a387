import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex, Writable } from 'node:stream';
import {
  formatHead,
  formatLines,
  toLines,
  groupLines,
  type FieldLines,
  type Reply,
  type ReplyHeaders,
} from '@bellows/http';
import { Exchange, type RequestHead } from '../exchange.ts';
import type { Connection } from './connection.ts';
import { writeResponse } from './direct-write.ts';
import { passToNode } from './parser-hook.ts';
import { writeHead } from './response-head.ts';
import { splice } from './upgrade.ts';

const NO_BYTES = Buffer.alloc(0);

/**
 * An exchange on the fast path has no `ServerResponse`, and writes a whole reply straight to its socket. It gets one
 * from `node:http` when anything else is called for: a stream, a 1xx, or more input on its connection.
 */
export class Http1Exchange extends Exchange {
  /** With `upgrade`: resolves to the socket once the parser has read the whole request and released it. */
  handover: Promise<Duplex> | undefined;
  readonly #connection: Connection;
  readonly #wantsKeepAlive: boolean;
  #isLast = false;
  #response: ServerResponse | undefined;

  constructor(head: RequestHead, connection: Connection, wantsKeepAlive: boolean) {
    const { socket } = connection;
    super(head, socket, socket, socket);
    this.#connection = connection;
    this.#wantsKeepAlive = wantsKeepAlive;
  }

  get trailers(): FieldLines {
    return this.#response?.req.rawTrailers ?? [];
  }

  /** `pauseLimit` is the longest wait for the next part of the body. */
  receiveBody(incoming: IncomingMessage, pauseLimit: number): void {
    this.body = this.#read(incoming, this.headers.expect !== undefined, pauseLimit);
  }

  attach(response: ServerResponse): void {
    this.#response = response;
    if (this.#isLast) response.shouldKeepAlive = false;
  }

  leaveFastPath(): void {
    const { target, lines, isHead } = this;
    if (this.#connection.held !== this) return;
    passToNode(
      this.#connection.socket,
      { method: isHead ? 'HEAD' : 'GET', target, lines },
      this.#wantsKeepAlive,
    );
  }

  override closeAfterwards(): void {
    this.#isLast = true;
    if (this.#response) this.#response.shouldKeepAlive = false;
  }

  interim(status: number, headers: ReplyHeaders, received?: FieldLines): void {
    if (this.channel.destroyed || this.httpVersion === '1.0') return;
    this.leaveFastPath();
    const response = this.#response;
    if (!response || response.headersSent) return;
    // Node's own methods cover only 102, and 103 with some forms of Link. A queued pipelined response has no socket
    // yet.
    response.socket?.write(
      `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n${formatLines(toLines(headers, received))}`,
      'latin1',
    );
  }

  sendWhole(reply: Reply, body: Buffer | undefined): void {
    const connection = this.#connection;
    const head = connection.held === this ? (reply.head ?? formatHead(reply)) : undefined;
    if (head === undefined) return void this.sendHead(reply, false).end(body);
    const { socket } = connection;
    const keepAlive = this.#wantsKeepAlive && !this.#isLast;
    connection.held = undefined;
    const [hasDate, isReady] = [reply.headers.date !== undefined, reply.head !== undefined];
    writeResponse(socket, { head, body, hasDate, keepAlive, isReady });
    if (keepAlive) return;
    // With nothing left to send, closing says all that a shutdown would. The access log first reads the address.
    if (socket.writableLength === 0 && !('encrypted' in socket)) queueMicrotask(() => socket.destroy());
    else socket.destroySoon();
  }

  sendHead(reply: Reply, flush: boolean): Writable {
    this.leaveFastPath();
    const response = this.#response as ServerResponse;
    writeHead(response, reply);
    // `flushHeaders` would encode the head's bytes as UTF-8.
    if (flush) response.write(NO_BYTES);
    return response;
  }

  end(trailers: ReplyHeaders | undefined): void {
    if (trailers) this.#response?.addTrailers(groupLines(trailers));
    this.#response?.end();
  }

  abort(): void {
    const response = this.#response;
    // An HTTP/1.0 body ends with its connection, so only a TCP reset signals truncation. Many clients ignore a missing
    // TLS close_notify.
    const tcp = this.httpVersion === '1.0' && response?.socket ? tcpSocketOf(response.socket) : undefined;
    if (tcp) tcp.resetAndDestroy();
    else (response ?? this.#connection.socket).destroy(new Error('the body broke off'));
  }

  override tunnel({ headers, received }: Reply, upstream: Duplex): void {
    const forget = this.onDisconnect(() => upstream.destroy());
    // The connection's timeouts take this status to mean a tunnel.
    (this.#response as ServerResponse).statusCode = 101;
    if (this.method !== 'CONNECT') this.interim(101, { ...headers, connection: 'Upgrade' }, received?.lines);
    else if (!this.channel.destroyed)
      this.#connection.socket.write('HTTP/1.1 200 Connection Established\r\n\r\n');
    void this.handover?.then((client) => {
      forget();
      splice(client, upstream);
    });
  }

  async *#read(incoming: IncomingMessage, isWaiting: boolean, pauseLimit: number): AsyncGenerator<Buffer> {
    const response = this.#response as ServerResponse;
    if (isWaiting && !response.headersSent && this.httpVersion !== '1.0') response.writeContinue();
    yield* this.readBody(incoming, pauseLimit);
    if (incoming.aborted) throw new Error('the client broke off its request');
  }
}

/** Node has no public way to the socket under a TLS one. */
function tcpSocketOf(socket: Socket): Socket | undefined {
  return 'encrypted' in socket ? (socket as { _parent?: Socket })._parent : socket;
}
