import type { Duplex, Readable, Writable } from 'node:stream';
import {
  HttpError,
  type ClientConnection,
  type FieldLines,
  type Reply,
  type ReplyHeaders,
  type Request,
  type RequestHeaders,
} from '@bellows/http';

export type RequestHead = Pick<Request, 'method' | 'target' | 'httpVersion' | 'headers' | 'lines'>;

/** One request and its response. `http1/` and `http2/` each have a subclass. */
export abstract class Exchange implements Request {
  method: string;
  readonly target: string;
  readonly httpVersion: string;
  headers: RequestHeaders;
  readonly lines: FieldLines;
  connection: Request['connection'];
  readonly client: ClientConnection;
  /**
   * The socket or HTTP/2 stream, which closes when the client disconnects. A queued pipelined response gets no
   * `close` event of its own.
   */
  readonly channel: ClientConnection;
  /** Whether the client sent HEAD. A phase may change `method`. */
  readonly isHead: boolean;
  /** An application may answer by the client's certificate, with no header to show it. */
  isPrivate: boolean;
  receivedAt = 0;
  body: Request['body'];
  upgrade: string | undefined;
  recorder: Request['recorder'];
  abstract readonly trailers: FieldLines;

  constructor(
    head: RequestHead,
    connection: Request['connection'],
    client: ClientConnection,
    channel: ClientConnection,
  ) {
    this.method = head.method;
    this.target = head.target;
    this.httpVersion = head.httpVersion;
    this.headers = head.headers;
    this.lines = head.lines;
    this.connection = connection;
    this.client = client;
    this.channel = channel;
    this.isHead = head.method === 'HEAD';
    this.isPrivate = connection.hasClientCertificate === true;
  }

  abstract interim(status: number, headers: ReplyHeaders, received?: FieldLines): void;

  /** Sends a reply that has no trailers, and whose body is at hand. */
  abstract sendWhole(reply: Reply, body: Buffer | undefined): void;

  /** Starts a reply, and returns the stream for its body. With `flush`, the head does not wait for the body. */
  abstract sendHead(reply: Reply, flush: boolean): Writable;

  /** Ends a reply that `sendHead` started. */
  abstract end(trailers: ReplyHeaders | undefined): void;

  /** Ends a response so that the client can tell that it is not whole. */
  abstract abort(): void;

  /** Makes this the last response on its connection, where a connection carries one response at a time. */
  closeAfterwards(): void {}

  /** Answers 101, or 200 to a CONNECT, and joins the connection to `upstream`. Only an exchange with `upgrade` has it. */
  tunnel?(reply: Reply, upstream: Duplex): void;

  onDisconnect(listener: () => void): () => void {
    if (this.channel.destroyed) queueMicrotask(listener);
    this.channel.on('close', listener);
    return () => this.channel.off('close', listener);
  }

  /** Whether the client may be silent for longer than the limit in the middle of its body. */
  protected mayPauseBody(): boolean {
    return false;
  }

  /** `pauseLimit` is the longest wait for the next part of the body. */
  protected async *readBody(source: Readable, pauseLimit: number): AsyncGenerator<Buffer> {
    // Destroying the source would close the connection that the answer has to go out on.
    const chunks = source.iterator({ destroyOnReturn: false }) as AsyncGenerator<Buffer, void>;
    try {
      for (let next; !(next = await this.#within(pauseLimit, chunks.next())).done;) yield next.value;
    } finally {
      void chunks.return().then(() => source.resume());
    }
  }

  #within<T>(limit: number, next: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        if (this.mayPauseBody()) return void timer.refresh();
        this.closeAfterwards();
        reject(new HttpError(408, "the request's body has stalled"));
      }, limit);
      next.finally(() => clearTimeout(timer)).then(resolve, reject);
    });
  }
}
