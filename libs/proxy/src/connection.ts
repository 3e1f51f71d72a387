import { connect, isIP, type Socket } from 'node:net';
import { connect as connectSecurely, createSecureContext } from 'node:tls';
import type { Config, UpstreamAddress } from '@bellows/config';
import { connectionCause, errorCode } from '@bellows/files';
import { UpstreamError } from './client.ts';

const NO_BYTES = Buffer.alloc(0);
const DEFAULT_PORTS = {
  http: 80,
  https: 443,
  h2: 443,
  h2c: 80,
  fcgi: 8000,
  scgi: 4000,
  uwsgi: 3031,
  ajp: 8009,
};
const TCP_KEEP_ALIVE = 60_000;

const uncork = (socket: Socket): void => socket.uncork();

export interface Connector {
  readonly timeout: number;
  readonly open: () => Socket;
}

/** An HTTPS upstream's certificate is checked against the host in its URL, never against a client's `Host`. */
export function createConnector(
  address: UpstreamAddress,
  { connectTimeout: timeout }: Pick<Config['proxy'], 'connectTimeout'>,
  ca: string | undefined,
): Connector {
  const url = new URL(address.origin);
  const isSecure = address.protocol === 'https' || address.protocol === 'h2';
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const where = address.socket
    ? { path: address.socket }
    : { port: Number(url.port || DEFAULT_PORTS[address.protocol]) };
  const options = { ...where, host, allowHalfOpen: true };
  if (!isSecure) return { timeout, open: () => connect(options) };

  const secure = {
    ...options,
    servername: isIP(host) ? undefined : host,
    secureContext: createSecureContext({ ca }),
    ALPNProtocols: [address.protocol === 'h2' ? 'h2' : 'http/1.1'],
  };
  let session: Buffer | undefined;
  return {
    timeout,
    open: () => connectSecurely({ ...secure, session }).on('session', (given) => (session = given)),
  };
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
  readonly socket: Socket;
  isConnected = false;
  user: ConnectionUser | undefined;
  /** The first write error. Reading continues after it, since an upstream may answer an upload early and close. */
  writeError: Error | undefined;
  /** Called once, when it is closed or detached. */
  onGone: (() => void) | undefined;
  /** While it is idle: the `performance.now()` after which the upstream may close it. */
  usableUntil = Infinity;
  readonly #connectTimer: NodeJS.Timeout;

  constructor({ timeout, open }: Connector) {
    const socket = (this.socket = open().setNoDelay().setKeepAlive(true, TCP_KEEP_ALIVE));
    this.#connectTimer = setTimeout(
      () => this.#fail(new UpstreamError('connect', `no connection within ${timeout} ms`, true)),
      timeout,
    );
    socket.once('encrypted' in socket ? 'secureConnect' : 'connect', () => {
      clearTimeout(this.#connectTimer);
      this.isConnected = true;
      this.#surviveWriteErrors();
      this.user?.onConnect();
    });
    socket.on('data', this.#onData).on('end', this.#onEnd).on('error', this.#onError);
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

  readonly #onData = (data: Buffer): void => (this.user ? this.user.onBytes(data) : this.close());

  readonly #onEnd = (): void => (this.user ? this.user.onEof() : this.close());

  readonly #onError = (error: Error): void => {
    // Data buffered while the socket was paused arrived before the error, and may complete the response.
    const unread = this.socket.read() as Buffer | null;
    if (unread) this.user?.onBytes(unread);
    const cause = connectionCause(error);
    const isTimeout = errorCode(error) === 'ETIMEDOUT';
    this.#fail(new UpstreamError(this.isConnected ? 'broken' : 'connect', cause, isTimeout));
  };

  #fail(error: UpstreamError): void {
    const { user } = this;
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
