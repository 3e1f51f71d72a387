import { errorMessage } from '@bellows/files';
import { formatLines, HttpError } from '@bellows/http';
import { CallTimer } from '../call-timer.ts';
import { UpstreamError, type Call, type ResponseHandler, type UpstreamRequest } from '../client.ts';
import type { Connection, ConnectionUser } from '../connection.ts';
import type { ConnectionPool, Waiter } from './pool.ts';
import type { RequestHead } from './request-head.ts';
import type { Head } from './response-head.ts';
import { ResponseParser, type ParserEvents } from './response-parser.ts';

/** RFC 9110 §10.1.1: an upstream may ignore `Expect`, so the body is sent anyway after this many milliseconds. */
const CONTINUE_WAIT = 1000;

/** The pool that a call takes its connection from, and the hooks that return it. */
export interface Lease {
  readonly pool: ConnectionPool;
  /** Whether the connection is dedicated to one client by connection-based authentication. */
  isBound(): boolean;
  onHead(head: Head, connection: Connection): void;
  release(head: Head, connection: Connection): void;
}

/** One request and its response on an HTTP/1 connection. The two may overlap, and either may end first. */
export class Http1Call implements Call, Waiter, ConnectionUser, ParserEvents {
  hasStarted = false;
  readonly #request: UpstreamRequest;
  readonly #requestHead: RequestHead;
  readonly #lease: Lease;
  readonly #parser: ResponseParser;
  readonly #timer: CallTimer;
  /** Undefined once the handler has received its final event. */
  #handler: ResponseHandler | undefined;
  #connection: Connection | undefined;
  #head: Head | undefined;
  #upload: 'unsent' | 'reading' | 'writing' | 'sent' = 'unsent';
  /** The bytes that followed a 101, held until the upload ends. */
  #tunnelStart: Buffer | undefined;
  #isPaused = false;
  #queuedAt: number | undefined;
  /** Set while the body waits for `100 Continue`. */
  #continueTimer: NodeJS.Timeout | undefined;

  constructor(request: UpstreamRequest, head: RequestHead, handler: ResponseHandler, lease: Lease) {
    this.#request = request;
    this.#requestHead = head;
    this.#handler = handler;
    this.#lease = lease;
    this.#parser = new ResponseParser(request.method, this, request.settings?.badHeaders);
    this.#timer = new CallTimer(request, (error) => this.#fail(error));
    lease.pool.acquire(this);
    if (this.#connection) return;
    this.#queuedAt = performance.now();
    this.#timer.awaitConnection();
  }

  resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.#connection?.socket.resume();
    this.#resetTimeout();
  }

  abort(): void {
    this.#handler = undefined;
    this.#lease.pool.cancel(this);
    this.#detachConnection()?.close();
  }

  use(connection: Connection): void {
    this.#timer.stop();
    if (this.#queuedAt !== undefined) this.#timer.waited = Math.floor(performance.now() - this.#queuedAt);
    this.#connection = connection;
    connection.user = this;
    if (connection.isConnected) this.onConnect();
  }

  onConnect(): void {
    const connection = this.#connection as Connection;
    const [{ body }, { text, expectsContinue }] = [this.#request, this.#requestHead];
    this.hasStarted = true;
    if (Buffer.isBuffer(body)) void connection.write(text, body);
    else connection.writeSoon(text);
    if (!body || Buffer.isBuffer(body)) this.#enter('sent');
    else if (!expectsContinue) this.#startUpload();
    else this.#continueTimer = setTimeout(() => this.#startUpload(), CONTINUE_WAIT);
  }

  onBytes(data: Buffer): void {
    if (this.#parser.isDone) return this.abort();
    let used: number;
    try {
      used = this.#parser.push(data);
    } catch (error) {
      return this.#fail(new UpstreamError('broken', errorMessage(error)));
    }
    const head = this.#head;
    if (!head || !this.#connection) return;
    if (!this.#parser.isDone) return this.#resetTimeout();
    if (head.status === 101) {
      this.#tunnelStart = data.subarray(used);
      this.#connection.socket.pause();
      return this.#finishIfSent();
    }
    // Extra bytes after the response mean that its framing is unreliable, so the connection is not reused.
    const isReusable = used === data.length && head.isPersistent && !this.#parser.isIrregular;
    // RFC 9112 §9.5: an early error stops the upload. After an early success, the upstream may still want the rest.
    // An NTLM or Negotiate handshake continues with the next request, which needs this same connection.
    const isAuthenticating = head.status === 401 && isReusable && this.#lease.isBound();
    const wantsRest = isAuthenticating || (head.status < 300 && used === data.length);
    const handler = this.#handler;
    this.#handler = undefined;
    if (isReusable && this.#upload === 'sent') this.#finishIfSent();
    else if (this.#upload === 'sent' || !wantsRest) this.abort();
    else this.resume();
    handler?.onEnd(this.#parser.trailers);
  }

  onHead(head: Head): void {
    if (!this.#connection) return;
    if (this.#continueTimer && (head.status <= 101 || head.status >= 200)) {
      // After a refusal, the client is never asked for its body.
      if (head.status < 300 || this.#lease.isBound()) this.#startUpload();
      else this.#stopAwaitingContinue();
    }
    if (head.status < 200 && head.status !== 101) {
      this.#handler?.onInterim(head);
      return this.#resetTimeout();
    }
    this.#head = head;
    this.#lease.onHead(head, this.#connection);
    if (head.status !== 101) this.#handler?.onHead(head);
    else if (this.#request.upgrade === undefined)
      throw new Error('the upstream switched protocols without an Upgrade request');
  }

  onData(chunk: Buffer): void {
    if (this.#handler?.onData(chunk) !== false || this.#parser.isDone) return;
    this.#isPaused = true;
    this.#connection?.socket.pause();
  }

  onEof(): void {
    if (!this.#parser.endsAtClose)
      return this.#fail(
        new UpstreamError('broken', 'the connection closed before the response was complete'),
      );
    void this.#connection?.wasReset().then((wasReset) => {
      if (wasReset) this.onFailure(new UpstreamError('broken', 'the connection was reset'));
      else this.#endAtClose();
    });
  }

  onFailure(error: UpstreamError): void {
    // A server that rejects an upload and closes without reading it always causes a TCP reset.
    const hasBody = this.#request.body !== undefined;
    const isUploadRejected = hasBody && this.#upload !== 'sent' && (this.#head?.status ?? 0) >= 400;
    if (isUploadRejected && this.#parser.endsAtClose) this.#endAtClose();
    else this.#fail(error);
  }

  #startUpload(): void {
    this.#stopAwaitingContinue();
    this.#sendBody(this.#request.body as AsyncIterable<Buffer>, this.#connection as Connection).catch(
      (error: Error) => this.#fail(error),
    );
  }

  #stopAwaitingContinue(): void {
    clearTimeout(this.#continueTimer);
    this.#continueTimer = undefined;
  }

  async #sendBody(body: AsyncIterable<Buffer>, connection: Connection): Promise<void> {
    const { length } = this.#requestHead;
    const isCutOff = (): boolean => !this.#connection || connection.writeError !== undefined;
    let sent = 0;
    this.#enter('reading');
    for await (const chunk of body) {
      if (isCutOff()) return this.#enter('writing');
      if ((sent += chunk.length) > (length ?? Infinity)) break;
      if (chunk.length === 0) continue;
      this.#enter('writing');
      await (length === undefined
        ? connection.write(`${chunk.length.toString(16)}\r\n`, chunk, '\r\n')
        : connection.write(chunk));
      if (isCutOff()) return;
      this.#enter('reading');
    }
    if (isCutOff()) return this.#enter('writing');
    if (length === undefined) void connection.write(`0\r\n${formatLines(this.#request.trailers?.() ?? [])}`);
    else if (sent !== length) throw new HttpError(400, 'the body is not as long as Content-Length says');
    this.#enter('sent');
    this.#finishIfSent();
  }

  /** Releases or upgrades the connection once both the request and the response are complete. */
  #finishIfSent(): void {
    const head = this.#head;
    if (!head || !this.#parser.isDone || this.#upload !== 'sent') return;
    const connection = this.#detachConnection();
    if (!connection) return;
    if (this.#tunnelStart) return this.#handler?.onUpgrade(head, connection.detach(this.#tunnelStart));
    const { socket, writeError } = connection;
    const isPersistent = head.isPersistent && !this.#requestHead.isLast;
    if (!isPersistent || this.#parser.isIrregular || writeError || socket.destroyed)
      return connection.close();
    socket.resume();
    this.#lease.release(head, connection);
  }

  #endAtClose(): void {
    const handler = this.#handler;
    this.abort();
    handler?.onEnd([]);
  }

  #fail(error: Error): void {
    const handler = this.#handler;
    this.abort();
    handler?.onError(error);
  }

  #detachConnection(): Connection | undefined {
    const connection = this.#connection;
    this.#timer.stop();
    this.#stopAwaitingContinue();
    this.#connection = undefined;
    return connection;
  }

  #enter(upload: 'reading' | 'writing' | 'sent'): void {
    this.#upload = upload;
    this.#resetTimeout();
  }

  /** Restarts the timeout. Time spent waiting for the client does not count against the upstream. */
  #resetTimeout(): void {
    if (!this.#connection || this.#isPaused || this.#upload === 'reading') this.#timer.stop();
    else this.#timer.awaitResponse(this.#head !== undefined);
  }
}
