import {
  connect,
  constants,
  type ClientHttp2Session,
  type SecureClientSessionOptions,
  type Settings,
} from 'node:http2';
import type { TLSSocket } from 'node:tls';
import { connectionCause } from '@bellows/files';
import { UpstreamError } from '../client.ts';
import { Connection, type ConnectionUser } from '../connection.ts';
import type { Connector } from '../connector.ts';

/** In bytes. A stream's window is the most that is held for a client that does not read. */
const WINDOW = { stream: 256 * 1024, session: 16 * 1024 * 1024 };
/** Node's own limits are far below what a busy session, or a response with many cookies, needs. */
const OPTIONS: SecureClientSessionOptions = {
  settings: { enablePush: false, initialWindowSize: WINDOW.stream, maxHeaderListSize: 64 * 1024 },
  maxHeaderListPairs: 2048,
  maxSendHeaderBlockLength: 8 * 1024 * 1024,
  maxSessionMemory: 1024,
};
/** Even where a server allows more, further requests get a connection of their own. */
const MAX_STREAMS = 256;
/** Stream ids end at 2³¹, and a client has the odd ones. */
const MAX_REQUESTS = 2 ** 29;
/** How long a session without streams is kept, in milliseconds. */
const IDLE_TIME = 30_000;
const NOT_NEGOTIATED = 'it did not agree to HTTP/2. For HTTP/1.1, write https://';

export interface SessionEvents {
  /** Its capacity may have changed. */
  onChange(): void;
  /** It takes no more requests. `error` says why it never took any. */
  onRetired(session: Session, error: UpstreamError | undefined): void;
}

/** One HTTP/2 connection. It takes requests once the server's settings have come, and until it is retired. */
export class Session implements ConnectionUser {
  /** Set once it is ready. */
  http2: ClientHttp2Session | undefined;
  /** The most streams that may be open. */
  limit = 0;
  streams = 0;
  /** The server has not processed any stream above this id. */
  lastStreamId = Infinity;
  readonly #events: SessionEvents;
  readonly #connection: Connection;
  readonly #timeout: number;
  #close = (): void => this.#connection.close();
  #timer: NodeJS.Timeout | undefined;
  #requests = 0;
  #isRetired = false;

  constructor(connector: Connector, events: SessionEvents) {
    this.#events = events;
    this.#timeout = connector.timeout;
    this.#connection = new Connection(connector);
    this.#connection.user = this;
  }

  get isCurrent(): boolean {
    return this.#connection.isCurrent;
  }

  onConnect(): void {
    const socket = this.#connection.detach(Buffer.alloc(0));
    this.#close = () => socket.destroy();
    if ('encrypted' in socket && (socket as TLSSocket).alpnProtocol !== 'h2')
      return this.#refuse(NOT_NEGOTIATED);
    // Without this, a session whose server has closed would stay half open.
    socket.on('end', () => socket.destroy());
    const http2 = connect('http://upstream', { ...OPTIONS, createConnection: () => socket });
    this.#close = () =>
      this.http2 ? http2.destroy(undefined, constants.NGHTTP2_NO_ERROR) : socket.destroy();
    this.#timer = setTimeout(
      () => this.retire(new UpstreamError('connect', `no HTTP/2 settings within ${this.#timeout} ms`, true)),
      this.#timeout,
    );
    http2
      .once('connect', () => http2.destroyed || http2.setLocalWindowSize(WINDOW.session))
      .on('remoteSettings', ({ maxConcurrentStreams = MAX_STREAMS }: Settings) => {
        this.http2 = http2;
        this.limit = Math.min(maxConcurrentStreams, MAX_STREAMS);
        this.#onChange();
      })
      .on('goaway', (_, lastStreamId: number) => {
        this.lastStreamId = lastStreamId;
        this.#refuse('it ended the HTTP/2 session at once');
      })
      .on('error', (error: Error) => this.#refuse(`it does not speak HTTP/2 (${connectionCause(error)})`))
      .on('close', () => this.#refuse('it closed the connection without speaking HTTP/2'));
  }

  onBytes(): void {}

  onEof(): void {
    this.#refuse('it closed the connection');
  }

  onFailure(error: UpstreamError): void {
    if (error.message.includes('no application protocol')) this.#refuse(NOT_NEGOTIATED);
    else this.retire(error);
  }

  addStream(): void {
    clearTimeout(this.#timer);
    this.streams++;
  }

  removeStream(): void {
    this.streams--;
    if (++this.#requests === MAX_REQUESTS) this.retire();
    else this.#onChange();
  }

  /** It closes once its streams have. */
  retire(error?: UpstreamError): void {
    if (!this.#isRetired) {
      this.#isRetired = true;
      this.#events.onRetired(this, this.#requests + this.streams === 0 ? error : undefined);
    }
    this.#onChange();
  }

  #refuse(cause: string): void {
    this.retire(new UpstreamError('connect', cause));
  }

  #onChange(): void {
    if (!this.#isRetired) this.#events.onChange();
    if (this.streams > 0) return;
    clearTimeout(this.#timer);
    if (this.#isRetired) this.#close();
    else this.#timer = setTimeout(() => this.retire(), IDLE_TIME).unref();
  }
}
