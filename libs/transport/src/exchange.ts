import { ServerResponse, STATUS_CODES, type IncomingMessage } from 'node:http';
import { Http2ServerResponse, type Http2ServerRequest } from 'node:http2';
import type { Duplex } from 'node:stream';
import {
  formatLines,
  HttpError,
  toLines,
  type ClientConnection,
  type FieldLines,
  type ReplyHeaders,
  type Request,
  type RequestHeaders,
} from '@bellows/http';
import { fieldsOfHttp2 } from './request-head.ts';
import { groupLines, type NodeResponse } from './response-head.ts';

type NodeRequest = IncomingMessage | Http2ServerRequest;

/** One request and its response, over HTTP/1 or HTTP/2. */
export class Exchange implements Request {
  method: string;
  readonly target: string;
  readonly httpVersion: string;
  headers: RequestHeaders;
  readonly lines: FieldLines;
  readonly connection: Request['connection'];
  readonly client: ClientConnection;
  receivedAt = 0;
  body: Request['body'];
  upgrade: string | undefined;
  /** With `upgrade`: resolves to the socket once the parser has read the whole request and released it. */
  handover: Promise<Duplex> | undefined;
  readonly response: NodeResponse;
  /**
   * The socket or HTTP/2 stream, which closes when the client disconnects. A queued pipelined response gets no
   * `close` event of its own.
   */
  readonly channel: ClientConnection;

  /** `pauseLimit` is the longest wait for the next part of the body. */
  constructor(incoming: NodeRequest, response: NodeResponse, pauseLimit: number) {
    const stream = response instanceof Http2ServerResponse ? response.stream : undefined;
    const fields = stream && fieldsOfHttp2(incoming.rawHeaders);
    const headers = fields?.headers ?? headersOfHttp1(incoming);
    this.method = incoming.method ?? '';
    this.target = incoming.url ?? '';
    this.httpVersion = incoming.httpVersion;
    this.headers = headers;
    this.lines = fields?.lines ?? incoming.rawHeaders;
    this.connection = incoming.socket;
    this.response = response;
    this.channel = stream ?? incoming.socket;
    this.client = stream?.session ?? this.channel;
    const length = headers['content-length'];
    const hasBody =
      length === undefined
        ? stream
          ? !stream.endAfterHeaders
          : headers['transfer-encoding'] !== undefined
        : length !== '0';
    this.body = hasBody ? this.#read(incoming, headers.expect !== undefined, pauseLimit) : undefined;
  }

  get trailers(): FieldLines {
    return this.response.req.rawTrailers;
  }

  interim(status: number, headers: ReplyHeaders, received?: FieldLines): void {
    const { response } = this;
    if (response.headersSent || this.channel.destroyed || this.httpVersion === '1.0') return;
    if (response instanceof Http2ServerResponse) {
      if (!response.stream.closed)
        response.stream.additionalHeaders({ ...groupLines(headers, received), ':status': status });
      return;
    }
    // Node's own methods cover only 102, and 103 with some forms of Link. A queued pipelined response has no socket
    // yet.
    response.socket?.write(
      `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n${formatLines(toLines(headers, received))}`,
      'latin1',
    );
  }

  onDisconnect(listener: () => void): () => void {
    if (this.channel.destroyed) queueMicrotask(listener);
    this.channel.on('close', listener);
    return () => this.channel.off('close', listener);
  }

  /** Makes this the last response on an HTTP/1 connection. */
  closeAfterwards(): void {
    if (this.response instanceof ServerResponse) this.response.shouldKeepAlive = false;
  }

  async *#read(incoming: NodeRequest, isWaiting: boolean, pauseLimit: number): AsyncGenerator<Buffer> {
    if (isWaiting && !this.response.headersSent && this.httpVersion !== '1.0') this.response.writeContinue();
    // Destroying the request would close the connection that the answer has to go out on.
    const chunks = incoming.iterator({ destroyOnReturn: false }) as AsyncGenerator<Buffer, void>;
    try {
      for (let next; !(next = await this.#within(pauseLimit, chunks.next())).done;) yield next.value;
      // An HTTP/2 request simply ends when its stream is reset.
      if (incoming.aborted) throw new Error('the client broke off its request');
    } finally {
      void chunks.return().then(() => incoming.resume());
    }
  }

  #within<T>(limit: number, next: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.closeAfterwards();
        reject(new HttpError(408, "the request's body has stalled"));
      }, limit);
      next.finally(() => clearTimeout(timer)).then(resolve, reject);
    });
  }
}

/** Node joins every repeated field into one string, except `Set-Cookie`. */
function headersOfHttp1({ headers }: NodeRequest): RequestHeaders {
  const lines = headers['set-cookie'];
  return (lines ? { ...headers, 'set-cookie': lines.join(', ') } : headers) as RequestHeaders;
}
