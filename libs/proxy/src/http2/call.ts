import {
  constants,
  type ClientHttp2Session,
  type ClientHttp2Stream,
  type OutgoingHttpHeaders,
} from 'node:http2';
import type { Readable } from 'node:stream';
import { connectionCause, errorMessage } from '@bellows/files';
import type { FieldLines } from '@bellows/http';
import { BaseCall } from '../base-call.ts';
import { UpstreamError, type ResponseHandler, type UpstreamRequest } from '../client.ts';
import { reasonFor, responseHead, withoutStatus } from './fields.ts';
import type { SessionPool, Waiter } from './pool.ts';
import { RequestBody } from './request-body.ts';
import type { Session } from './session.ts';

const { NGHTTP2_CANCEL, NGHTTP2_FLAG_END_STREAM, NGHTTP2_REFUSED_STREAM } = constants;
const MAX_REFUSALS = 3;

/**
 * Node ends a stream's data in the same way at END_STREAM, at a reset and at a lost connection. Only END_STREAM does so
 * before the stream is closed.
 */
function onEndStream(stream: ClientHttp2Stream, listener: () => void): void {
  const push = stream.push.bind(stream);
  stream.push = (chunk: Buffer | null): boolean => {
    if (chunk === null && !stream.closed && !stream.destroyed) listener();
    return push(chunk);
  };
}

/** One request and its response on an HTTP/2 stream. The two may overlap, and either may end first. */
export class Http2Call extends BaseCall implements Waiter {
  readonly #fields: OutgoingHttpHeaders;
  readonly #pool: SessionPool;
  /** Set for a body that is a stream. */
  readonly #body: RequestBody | undefined;
  #session: Session | undefined;
  #stream: ClientHttp2Stream | undefined;
  #status = 0;
  #trailers: FieldLines = [];
  #isComplete = false;
  #refusals = 0;

  constructor(
    request: UpstreamRequest,
    fields: OutgoingHttpHeaders,
    handler: ResponseHandler,
    pool: SessionPool,
  ) {
    super(request, handler);
    const { body, trailers } = request;
    this.#fields = fields;
    this.#pool = pool;
    this.#body = body && !Buffer.isBuffer(body) ? new RequestBody(this.upload, trailers) : undefined;
    this.#acquire();
  }

  protected get source(): Readable | undefined {
    return this.#stream;
  }

  /** Once the response has begun, `bodyTimeout` is the longest silence in both directions. */
  protected override get dependsOnClient(): boolean {
    return super.dependsOnClient && !this.hasHead;
  }

  use(session: Session): void {
    const { body } = this.request;
    const options = { endStream: !body, waitForTrailers: this.#body !== undefined };
    this.timer.endWait();
    try {
      this.#stream = (session.http2 as ClientHttp2Session).request(this.#fields, options);
    } catch (error) {
      return queueMicrotask(() => this.fail(new UpstreamError('broken', errorMessage(error))));
    }
    this.hasStarted = true;
    this.#session = session;
    session.addStream();
    this.#listen(this.#stream, session);
    this.resetTimeout();
    if (Buffer.isBuffer(body)) this.#stream.end(body);
    else this.#body?.sendTo(this.#stream).catch((error: Error) => this.fail(error));
  }

  onUnreachable(error: UpstreamError): void {
    this.fail(error);
  }

  /** The connection may be dead, so later requests get another. */
  protected override onTimeout(error: UpstreamError): void {
    this.#session?.retire();
    super.onTimeout(error);
  }

  protected disconnect(): void {
    const stream = this.#stream;
    this.#stream = this.#session = undefined;
    this.#pool.cancel(this);
    this.#body?.detach();
    // A stream closes only once its data has been read.
    stream?.resume().close(NGHTTP2_CANCEL);
  }

  #acquire(): void {
    this.#pool.acquire(this);
    if (!this.#stream) this.timer.awaitConnection(!this.#pool.isOpening);
  }

  #listen(stream: ClientHttp2Stream, session: Session): void {
    let failure: Error | undefined;
    onEndStream(stream, () => (this.#isComplete = true));
    stream
      .on('headers', ({ ':status': status = 0 }, _: number, raw: FieldLines) => {
        this.handler?.onInterim({ status, reason: reasonFor(status), lines: withoutStatus(raw) });
        this.resetTimeout();
      })
      .on('response', ({ ':status': status = 0 }, flags: number, raw: FieldLines) =>
        this.#onHead(status, raw, (flags & NGHTTP2_FLAG_END_STREAM) !== 0),
      )
      .on('data', (chunk: Buffer) => {
        this.emitData(chunk);
        this.resetTimeout();
      })
      .on('trailers', (_, __: number, raw: FieldLines) => (this.#trailers = raw))
      .on('end', () => (this.#isComplete ? this.#onComplete() : stream.destroy()))
      .on('error', (error: Error) => (failure = error))
      .on('close', () => {
        if (stream === this.#stream) this.#onClose(stream, session, failure);
        session.removeStream();
      });
  }

  #onHead(status: number, raw: FieldLines, isLast: boolean): void {
    this.#status = status;
    this.#body?.forget();
    try {
      this.emitHead(responseHead(status, raw, this.request.method, isLast));
    } catch (error) {
      return this.fail(new UpstreamError('broken', errorMessage(error)));
    }
    this.resetTimeout();
  }

  /** As over HTTP/1, an early error stops the upload. After an early success, the upstream may still want the rest. */
  #onComplete(): void {
    const { handler } = this;
    this.handler = undefined;
    if (this.#status >= 300 && this.#stream?.writableFinished === false) this.abort();
    handler?.onEnd(this.#trailers);
  }

  #onClose(stream: ClientHttp2Stream, session: Session, failure: Error | undefined): void {
    this.#stream = this.#session = undefined;
    if (this.#isComplete && this.hasHead) {
      // A reset or a lost connection after END_STREAM destroys the stream with its data unread.
      for (let chunk; (chunk = stream.read() as Buffer | null);) this.emitData(chunk);
      return this.finish(this.#trailers);
    }
    // RFC 9113 §8.7: the server has not processed the request, so it can be sent again whatever its method.
    const isRefused = stream.rstCode === NGHTTP2_REFUSED_STREAM || (stream.id ?? 0) > session.lastStreamId;
    if (isRefused && !this.hasHead && this.#body?.canRepeat !== false && ++this.#refusals <= MAX_REFUSALS) {
      this.hasStarted = this.#body !== undefined;
      this.timer.stop();
      this.#body?.detach();
      return this.#acquire();
    }
    const cause = failure ? connectionCause(failure) : 'the stream closed before the response was complete';
    this.fail(new UpstreamError('broken', cause));
  }
}
