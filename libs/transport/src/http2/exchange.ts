import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import type { Writable } from 'node:stream';
import {
  groupLines,
  isGrpc,
  type ClientConnection,
  type FieldLines,
  type Reply,
  type ReplyHeaders,
  type Request,
} from '@bellows/http';
import { Exchange, type RequestHead } from '../exchange.ts';
import { fieldsOf } from './response-fields.ts';

const NO_BODY = { endStream: true };
const WITH_TRAILERS = { waitForTrailers: true };

export class Http2Exchange extends Exchange {
  trailers: FieldLines = [];
  readonly #stream: ServerHttp2Stream;
  #isGrpcResponse = false;

  /** `pauseLimit` is the longest wait for the next part of the body. */
  constructor(
    head: RequestHead,
    stream: ServerHttp2Stream,
    connection: Request['connection'],
    pauseLimit: number,
  ) {
    super(head, connection, stream.session as ClientConnection, stream);
    this.#stream = stream;
    const length = head.headers['content-length'];
    if (length === undefined ? stream.endAfterHeaders : length === '0') return;
    stream.on('trailers', (_: IncomingHttpHeaders, __: number, lines: FieldLines) => (this.trailers = lines));
    this.body = this.#read(head.headers.expect !== undefined, pauseLimit);
  }

  interim(status: number, headers: ReplyHeaders, received?: FieldLines): void {
    if (this.#isOpen && !this.#stream.headersSent)
      this.#stream.additionalHeaders({ ...groupLines(headers, received), ':status': status });
  }

  sendWhole(reply: Reply, body: Buffer | undefined): void {
    if (!this.#isOpen) return;
    this.#stream.respond(fieldsOf(reply), body?.length ? undefined : NO_BODY);
    if (!this.#stream.writableEnded) this.#stream.end(body);
  }

  sendHead(reply: Reply): Writable {
    this.#isGrpcResponse = isGrpc(reply.headers);
    if (this.#isOpen) this.#stream.respond(fieldsOf(reply), reply.trailers && WITH_TRAILERS);
    return this.#stream;
  }

  end(trailers: ReplyHeaders | undefined): void {
    const stream = this.#stream;
    if (trailers)
      stream.once('wantTrailers', () => this.#isOpen && stream.sendTrailers(groupLines(trailers)));
    stream.end();
  }

  abort(): void {
    this.#stream.destroy(new Error('the body broke off'));
  }

  /** Either side of a gRPC stream may be silent for as long as it likes. `proxy.bodyTimeout` limits the two together. */
  protected override mayPauseBody(): boolean {
    return this.#isGrpcResponse && this.#isOpen && !this.#stream.writableEnded;
  }

  get #isOpen(): boolean {
    return !this.#stream.closed && !this.#stream.destroyed;
  }

  async *#read(isWaiting: boolean, pauseLimit: number): AsyncGenerator<Buffer> {
    if (isWaiting) this.interim(100, {});
    yield* this.readBody(this.#stream, pauseLimit);
    // A request simply ends when its stream is reset. `aborted` stays false if the response had ended by then.
    if (this.#stream.aborted || this.#stream.rstCode) throw new Error('the client broke off its request');
  }
}
