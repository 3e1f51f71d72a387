import type { Readable } from 'node:stream';
import { errorMessage } from '@bellows/files';
import { BaseCall } from '../base-call.ts';
import { CgiOutput } from '../cgi/output.ts';
import { UpstreamError, type ResponseHandler, type UpstreamRequest } from '../client.ts';
import type { Connection, ConnectionUser } from '../connection.ts';
import type { FastCgiPool, Waiter } from './pool.ts';
import { beginRecord, headerOf, MAX_CONTENT, RECORD, RecordParser, type RecordEvents } from './records.ts';

/** The most that is logged of one request's error output. */
const MAX_STDERR = 16 * 1024;
const END_OF_INPUT = headerOf(RECORD.stdin, 0);

export interface Outgoing {
  readonly request: UpstreamRequest;
  /** The records of the variables. */
  readonly params: string;
  readonly canRepeat: boolean;
  readonly mayKeep: boolean;
  readonly onStderr: (text: string) => void;
}

/** One request and its response on a FastCGI connection. */
export class FastCgiCall extends BaseCall implements Waiter, ConnectionUser, RecordEvents {
  canRepeat: boolean;
  readonly #outgoing: Outgoing;
  readonly #pool: FastCgiPool;
  readonly #parser = new RecordParser(this);
  readonly #output: CgiOutput;
  #connection: Connection | undefined;
  /** Whether the connection is a kept one, on which nothing has come yet. The server may have closed it. */
  #isUnconfirmed = false;
  #asksToKeep = false;
  #stderrRoom = MAX_STDERR;
  #sentAt = 0;

  constructor(outgoing: Outgoing, handler: ResponseHandler, pool: FastCgiPool) {
    super(outgoing.request, handler);
    this.canRepeat = outgoing.canRepeat;
    this.#outgoing = outgoing;
    this.#pool = pool;
    this.#output = new CgiOutput(outgoing.request.method);
    this.#acquire();
  }

  protected get source(): Readable | undefined {
    return this.#connection?.socket;
  }

  use(connection: Connection): void {
    this.timer.endWait();
    this.#sentAt = performance.now();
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
    this.resetTimeout();
    if (request.body) this.#sendBody(connection).catch((error: Error) => this.fail(error));
  }

  onBytes(data: Buffer): void {
    this.#isUnconfirmed = false;
    let extra: number;
    try {
      extra = this.#parser.push(data);
      if (this.#parser.isDone) this.#output.end();
    } catch (error) {
      return this.fail(new UpstreamError('broken', errorMessage(error)));
    }
    if (!this.#parser.isDone) return this.#output.head && this.resetTimeout();
    const connection = this.#connection;
    this.#connection = undefined;
    connection?.socket.resume();
    if (connection) this.#pool.release(connection, this.#sentAt, this.#asksToKeep && extra === 0);
    this.finish();
  }

  onStdout(chunk: Buffer): void {
    const body = this.#output.push(chunk);
    if (!this.hasHead && this.#output.head) this.emitHead(this.#output.head);
    if (body) this.emitData(body);
  }

  onStderr(chunk: Buffer): void {
    if (this.#stderrRoom > 0) this.#outgoing.onStderr(chunk.toString('latin1', 0, this.#stderrRoom));
    this.#stderrRoom -= chunk.length;
  }

  onEof(): void {
    this.onFailure(new UpstreamError('broken', 'the connection closed before the response was complete'));
  }

  onFailure(error: UpstreamError): void {
    if (!this.#isUnconfirmed) return this.fail(error);
    // php-fpm ends a process after `pm.max_requests`, without notice.
    this.timer.stop();
    this.hasStarted = this.#isUnconfirmed = this.canRepeat = false;
    this.disconnect();
    this.#acquire();
  }

  protected disconnect(): void {
    const connection = this.#connection;
    this.#connection = undefined;
    this.#pool.cancel(this);
    connection?.close();
  }

  #acquire(): void {
    this.#pool.acquire(this);
    if (!this.#connection) this.timer.awaitConnection();
  }

  async #sendBody(connection: Connection): Promise<void> {
    for (let part; (part = await this.upload.read(MAX_CONTENT));) {
      if (!this.#connection || connection.writeError) return;
      await connection.write(headerOf(RECORD.stdin, part.length), part);
      this.resetTimeout();
    }
    if (this.#connection) void connection.write(END_OF_INPUT);
  }
}
