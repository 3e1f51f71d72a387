import { Socket } from 'node:net';
import { connectionCause, errorCode } from '@bellows/files';
import { HttpError } from '@bellows/http';
import { UpstreamError } from './client.ts';
import type { Connector } from './connector.ts';

const NO_BYTES = Buffer.alloc(0);
const TCP_KEEP_ALIVE = 60_000;

const uncork = (socket: Socket): void => socket.uncork();

/** OpenSSL's own messages are mostly codes, and Node's advice about a certificate is for its own flags. */
function causeOf(error: Error & { reason?: string; library?: string }): string {
  if (error.library !== undefined) return `TLS failed (${error.reason})`;
  return connectionCause(error).replace(
    /; if the root CA is installed.*/,
    '. Name its authority in proxy.ca',
  );
}

export interface ConnectionUser {
  onConnect(): void;
  onBytes(data: Buffer): void;
  /** The upstream has sent its last byte. */
  onEof(): void;
  onFailure(error: UpstreamError): void;
}

/** One socket to an upstream. Anything that arrives while it has no user closes it. */
export class Connection {
  /** Through a parent proxy, it is replaced before `onConnect`. */
  socket: Socket;
  isConnected = false;
  user: ConnectionUser | undefined;
  /** The first write error. Reading continues after it, since an upstream may answer an upload early and close. */
  writeError: Error | undefined;
  /** Called once, when it is closed or detached. */
  onGone: (() => void) | undefined;
  /** While it is idle: the `performance.now()` after which the upstream may close it. */
  usableUntil = Infinity;
  readonly #connector: Connector;
  readonly #connectTimer: NodeJS.Timeout;
  #tunnelling: AbortController | undefined;

  constructor(connector: Connector) {
    const { timeout, tunnel, open } = connector;
    this.#connector = connector;
    this.#connectTimer = setTimeout(
      () => this.#fail(new UpstreamError('connect', `no connection within ${timeout} ms`, true)),
      timeout,
    );
    this.socket = tunnel ? new Socket() : this.#watch(open());
    tunnel?.((this.#tunnelling = new AbortController()).signal).then(
      (tunnelled) => {
        if (this.socket.destroyed) return void tunnelled.destroy();
        this.socket = this.#watch(open(tunnelled)).resume();
        if (this.socket === tunnelled) this.#onConnect();
      },
      (error: Error) => this.#onError(error),
    );
  }

  /** Whether the upstream's name still has the address that this connection leads to. */
  get isCurrent(): boolean {
    return this.#connector.isCurrent(this.socket);
  }

  /** Writes once the other requests of this turn have been prepared. Writes in a row wake the upstream less often. */
  writeSoon(text: string): void {
    this.socket.cork();
    this.socket.write(text, 'latin1');
    process.nextTick(uncork, this.socket);
  }

  /** Resolves when the kernel has the bytes, or the write has failed. */
  write(...parts: (Buffer | string)[]): Promise<void> {
    return new Promise((resolve) => {
      this.socket.cork();
      for (const [index, part] of parts.entries())
        this.socket.write(part, 'latin1', index === parts.length - 1 ? () => resolve() : undefined);
      this.socket.uncork();
    });
  }

  /**
   * After EOF: whether the connection was actually reset. A write consumes the error that the next read would get,
   * and Node 20 reports a reset that arrives together with data as a normal EOF. An empty write reveals it.
   */
  async wasReset(): Promise<boolean> {
    if (!this.writeError && this.socket.writableLength === 0) await this.write(NO_BYTES);
    return errorCode(this.writeError) === 'ECONNRESET';
  }

  close(): void {
    this.#forget();
    this.#tunnelling?.abort();
    this.socket.destroy();
  }

  /** Hands over the socket, paused, with `unread` as its next bytes. */
  detach(unread: Buffer): Socket {
    const { socket } = this;
    this.#forget();
    socket.pause().off('data', this.#onData).off('end', this.#onEnd).off('error', this.#onError);
    for (const method of ['_write', '_writev']) Reflect.deleteProperty(socket, method);
    socket.unshift(unread);
    return socket.on('error', () => {});
  }

  #watch(socket: Socket): Socket {
    socket.setNoDelay().setKeepAlive(true, TCP_KEEP_ALIVE);
    socket.once('encrypted' in socket ? 'secureConnect' : 'connect', () => this.#onConnect());
    return socket.on('data', this.#onData).on('end', this.#onEnd).on('error', this.#onError);
  }

  #onConnect(): void {
    clearTimeout(this.#connectTimer);
    this.isConnected = true;
    this.#surviveWriteErrors();
    this.user?.onConnect();
  }

  readonly #onData = (data: Buffer): void => (this.user ? this.user.onBytes(data) : this.close());

  readonly #onEnd = (): void => (this.user ? this.user.onEof() : this.close());

  readonly #onError = (error: Error): void => {
    // Data buffered while the socket was paused arrived before the error, and may complete the response.
    const unread = this.isConnected && (this.socket.read() as Buffer | null);
    if (unread) this.user?.onBytes(unread);
    const isTimeout = errorCode(error) === 'ETIMEDOUT' || (error instanceof UpstreamError && error.isTimeout);
    const failure = new UpstreamError(this.isConnected ? 'broken' : 'connect', causeOf(error), isTimeout);
    if (error instanceof HttpError) failure.cause = error;
    this.#fail(failure);
  };

  #fail(error: UpstreamError): void {
    const { user } = this;
    error.message = this.#connector.subject + error.message;
    this.close();
    user?.onFailure(error);
  }

  #forget(): void {
    const { onGone } = this;
    clearTimeout(this.#connectTimer);
    this.user = this.onGone = undefined;
    onGone?.();
  }

  /** Node destroys a socket at a failed write, and with it any response that the kernel still holds. */
  #surviveWriteErrors(): void {
    const socket = this.socket as Socket & Required<Pick<Socket, '_writev'>>;
    const [write, writev] = [socket._write.bind(socket), socket._writev.bind(socket)];
    const noting = (done: () => void) => (error?: Error | null) => {
      this.writeError ??= error ?? undefined;
      done();
    };
    socket._write = (chunk, encoding, done) => write(chunk, encoding, noting(done));
    socket._writev = (chunks, done) => writev(chunks, noting(done));
  }
}
