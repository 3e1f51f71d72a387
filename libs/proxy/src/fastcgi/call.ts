import { errorMessage } from '@bellows/files';
import { HttpError } from '@bellows/http';
import { CallTimer } from '../call-timer.ts';
import { UpstreamError, type Call, type ResponseHandler, type UpstreamRequest } from '../client.ts';
import type { Connection, ConnectionUser } from '../connection.ts';
import { CgiOutput } from './cgi-output.ts';
import type { FastCgiPool, Waiter } from './pool.ts';
import { beginRecord, headerOf, MAX_CONTENT, RECORD, RecordParser, type RecordEvents } from './records.ts';

/** The most that is logged of one request's error output. */
const MAX_STDERR = 16 * 1024;
const END_OF_INPUT = headerOf(RECORD.stdin, 0);

export interface Outgoing {
  readonly request: UpstreamRequest;
  /** The records of the variables. */
  readonly params: string;
  readonly length: number;
  readonly canRepeat: boolean;
  readonly mayKeep: boolean;
  readonly onStderr: (text: string) => void;
}

/** One request and its response on a FastCGI connection. */
export class FastCgiCall implements Call, Waiter, ConnectionUser, RecordEvents {
  hasStarted = false;
  canRepeat: boolean;
  readonly #outgoing: Outgoing;
  readonly #pool: FastCgiPool;
  readonly #parser = new RecordParser(this);
  readonly #output: CgiOutput;
  readonly #timer: CallTimer;
  /** Undefined once the handler has received its final event. */
  #handler: ResponseHandler | undefined;
  #connection: Connection | undefined;
  /** Whether the connection is a kept one, on which nothing has come yet. The server may have closed it. */
  #isUnconfirmed = false;
  #asksToKeep = false;
  #isAwaitingClient = false;
  #isPaused = false;
  #stderrRoom = MAX_STDERR;
  #sentAt = performance.now();

  constructor(outgoing: Outgoing, handler: ResponseHandler, pool: FastCgiPool) {
    this.canRepeat = outgoing.canRepeat;
    this.#outgoing = outgoing;
    this.#handler = handler;
    this.#pool = pool;
    this.#output = new CgiOutput(outgoing.request.method);
    this.#timer = new CallTimer(outgoing.request, (error) => this.#fail(error));
    this.#acquire();
  }

  resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.#connection?.socket.resume();
    this.#resetTimeout();
  }

  abort(): void {
    this.#pool.cancel(this);
    this.#finish()?.close();
  }

  use(connection: Connection): void {
    const now = performance.now();
    this.#timer.stop();
    this.#timer.waited += Math.floor(now - this.#sentAt);
    this.#sentAt = now;
    this.#connection = connection;
    this.#isUnconfirmed = connection.isConnected;
    connection.user = this;
    if (connection.isConnected) this.onConnect();
  }

  onConnect(): void {
    const connection = this.#connection as Connection;
    const { request, params, mayKeep } = this.#outgoing;
    this.hasStarted = true;
    this.#asksToKeep = mayKeep && this.#pool.isKeeping;
    connection.writeSoon(beginRecord(this.#asksToKeep) + params + (request.body ? '' : END_OF_INPUT));
    this.#resetTimeout();
    if (request.body) this.#sendBody(request.body, connection).catch((error: Error) => this.#fail(error));
  }

  onBytes(data: Buffer): void {
    this.#isUnconfirmed = false;
    let extra: number;
    try {
      extra = this.#parser.push(data);
      if (this.#parser.isDone) this.#output.end();
    } catch (error) {
      return this.#fail(new UpstreamError('broken', errorMessage(error)));
    }
    if (!this.#parser.isDone) return this.#output.head && this.#resetTimeout();
    const handler = this.#handler;
    const connection = this.#finish();
    connection?.socket.resume();
    if (connection) this.#pool.release(connection, this.#sentAt, this.#asksToKeep && extra === 0);
    handler?.onEnd([]);
  }

  onStdout(chunk: Buffer): void {
    const hadHead = this.#output.head !== undefined;
    const body = this.#output.push(chunk);
    if (!hadHead && this.#output.head) this.#handler?.onHead(this.#output.head);
    if (!body || this.#handler?.onData(body) !== false) return;
    this.#isPaused = true;
    this.#connection?.socket.pause();
  }

  onStderr(chunk: Buffer): void {
    if (this.#stderrRoom > 0) this.#outgoing.onStderr(chunk.toString('latin1', 0, this.#stderrRoom));
    this.#stderrRoom -= chunk.length;
  }

  onEof(): void {
    this.onFailure(new UpstreamError('broken', 'the connection closed before the response was complete'));
  }

  onFailure(error: UpstreamError): void {
    if (!this.#isUnconfirmed) return this.#fail(error);
    // php-fpm ends a process after `pm.max_requests`, without notice.
    const stale = this.#connection;
    this.#timer.stop();
    this.#connection = undefined;
    this.#isUnconfirmed = this.canRepeat = false;
    stale?.close();
    this.#acquire();
  }

  #acquire(): void {
    this.#pool.acquire(this);
    if (!this.#connection) this.#timer.awaitConnection();
  }

  async #sendBody(body: AsyncIterable<Buffer> | Buffer, connection: Connection): Promise<void> {
    const { length } = this.#outgoing;
    let sent = 0;
    this.#awaitClient(true);
    for await (const chunk of Buffer.isBuffer(body) ? [body] : body) {
      if ((sent += chunk.length) > length) break;
      for (let at = 0; at < chunk.length; at += MAX_CONTENT) {
        this.#awaitClient(false);
        if (!this.#connection || connection.writeError) return;
        const part = chunk.subarray(at, at + MAX_CONTENT);
        await connection.write(headerOf(RECORD.stdin, part.length), part);
      }
      this.#awaitClient(true);
    }
    if (sent !== length) throw new HttpError(400, 'the body is not as long as Content-Length says');
    if (this.#connection) void connection.write(END_OF_INPUT);
    this.#awaitClient(false);
  }

  #fail(error: Error): void {
    const handler = this.#handler;
    this.abort();
    handler?.onError(error);
  }

  #finish(): Connection | undefined {
    const connection = this.#connection;
    this.#timer.stop();
    this.#handler = this.#connection = undefined;
    return connection;
  }

  #awaitClient(isSo: boolean): void {
    this.#isAwaitingClient = isSo;
    this.#resetTimeout();
  }

  /** Restarts the timeout. Time spent waiting for the client does not count against the upstream. */
  #resetTimeout(): void {
    if (!this.#connection || this.#isPaused || this.#isAwaitingClient) this.#timer.stop();
    else this.#timer.awaitResponse(this.#output.head !== undefined);
  }
}
