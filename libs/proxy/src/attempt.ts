import type { Socket } from 'node:net';
import type { Duplex, Readable } from 'node:stream';
import { formatSize, type Config } from '@bellows/config';
import {
  BodyBuffer,
  isEventStream,
  isGrpc,
  tunnelledProtocols,
  type FieldLines,
  type Reply,
  type ReplyHeaders,
  type Request,
  type ResponseHead,
} from '@bellows/http';
import { UpstreamError, type Call, type ResponseHandler, type UpstreamRequest } from './client.ts';
import { isSendfile, replyHeaders, replyTrailers } from './headers.ts';
import type { OpenRequest, Upstream } from './upstream.ts';

/** One request to one upstream. `reply` rejects if it fails before any of the body has been handed on. */
export class Attempt implements ResponseHandler, OpenRequest {
  readonly reply: Promise<Reply>;
  slot = 0;
  readonly #request: Request;
  readonly #upstream: Upstream;
  readonly #config: Config;
  readonly #idleLimit: number;
  readonly #passesInterim: boolean;
  readonly #call: Call;
  readonly #removeLeaveListener: () => void;
  #resolve!: (reply: Reply) => void;
  #reject!: (error: Error) => void;
  #buffer: BodyBuffer | undefined;
  #trailers: ReplyHeaders | undefined;

  constructor(request: Request, upstream: Upstream, outgoing: UpstreamRequest, config: Config) {
    this.#request = request;
    this.#upstream = upstream;
    this.#config = config;
    this.#idleLimit = outgoing.bodyTimeout;
    this.#passesInterim = outgoing.settings?.interim !== false;
    this.reply = new Promise((resolve, reject) => ([this.#resolve, this.#reject] = [resolve, reject]));
    this.#call = upstream.client.send(outgoing, this);
    this.#removeLeaveListener = request.onDisconnect(() =>
      this.abort(new Error('the client has disconnected')),
    );
    upstream.addRequest(this);
  }

  get hasStarted(): boolean {
    return this.#call.hasStarted;
  }

  get mayHaveLeft(): boolean {
    return this.#request.client?.readableEnded === true;
  }

  resume(): void {
    this.#call.resume();
  }

  abort(error: Error): void {
    this.#call.abort();
    this.onError(error);
  }

  onInterim({ status, lines }: ResponseHead): void {
    // The client gets its 100 when its body is first read.
    if (status !== 100 && this.#passesInterim)
      this.#request.interim(status, replyHeaders(status, lines), lines);
  }

  onUpgrade(head: ResponseHead, tunnel: Duplex): void {
    const headers = replyHeaders(head.status, head.lines);
    if (headers.upgrade !== tunnelledProtocols(headers.upgrade)) {
      tunnel.destroy();
      return this.onError(
        new UpstreamError('broken', 'the upstream switched to a protocol that was not offered'),
      );
    }
    this.#close();
    this.#upstream.markUp();
    (tunnel as Socket).setTimeout(this.#idleLimit, () => tunnel.destroy());
    this.#resolve({ ...replyOf(head, headers), tunnel: tunnel as Socket });
  }

  onHead(head: ResponseHead): void {
    const { status } = head;
    const request = this.#request;
    const headers = replyHeaders(status, head.lines);
    const reply = replyOf(head, headers);
    this.#upstream.markUp();
    if (this.#upstream.client.isBoundTo(request.client)) request.isPrivate = true;
    if (request.method === 'HEAD' || status === 204 || status === 304) return this.#resolve(reply);
    if (status === 205 || (this.#config.sendfile.enabled && isSendfile(reply))) {
      // The body is not wanted, and may never come: Flask announces the named file's length, and sends nothing.
      headers['content-length'] = '0';
      queueMicrotask(() => this.abort(new Error('the body is not wanted')));
      return this.#resolve(reply);
    }

    const hasLength = headers['content-length'] !== undefined;
    // Only from HTTP/2 to HTTP/2 can trailers follow a body that has a length.
    const mayHaveTrailers = hasLength
      ? request.httpVersion === '2.0' && head.framing === 'chunked'
      : request.httpVersion !== '1.0';
    const trailers = (this.#trailers = mayHaveTrailers ? {} : undefined);
    const onBody = (body: Buffer | Readable): void => {
      if (!Buffer.isBuffer(body)) request.trace?.('compression', this.#whyStreamed(headers));
      const isWhole = Buffer.isBuffer(body) && (!trailers || Object.keys(trailers).length === 0);
      if (isWhole && !hasLength) headers['content-length'] = String(body.length);
      reply.body = body;
      reply.trailers = isWhole ? undefined : trailers;
      this.#resolve(reply);
    };
    const limits = this.#config.compression.dynamic;
    this.#buffer = new BodyBuffer(limits, this, onBody);
    const isLong = Number(headers['content-length']) > limits.bufferLimit;
    // A gRPC head that ends its stream carries the call's status, and has to end the client's stream too.
    if (isLong || isEventStream(headers) || (head.framing !== 0 && isGrpc(headers)))
      this.#buffer.stream(isLong ? 'long' : 'live');
  }

  onData(chunk: Buffer): boolean {
    this.#upstream.countBytes(chunk.length);
    return this.#buffer?.push(chunk) ?? true;
  }

  onEnd(trailers: FieldLines): void {
    if (!this.#close()) return;
    if (this.#trailers && trailers.length > 0) Object.assign(this.#trailers, replyTrailers(trailers));
    this.#buffer?.end();
  }

  onError(error: Error): void {
    if (!this.#close()) return;
    if (!this.#buffer?.fail(error)) this.#reject(error);
    else if (error instanceof UpstreamError) {
      this.#request.trace?.('upstream', `Its body broke off: ${error.message}`);
      this.#upstream.recordFailure(error);
    }
  }

  #whyStreamed(headers: ReplyHeaders): string {
    const { bufferLimit, flush } = this.#config.compression.dynamic;
    const reasons = {
      long: `it is over compression.dynamic.bufferLimit (${formatSize(bufferLimit)})`,
      paused: `the upstream paused for longer than compression.dynamic.flush (${flush} ms)`,
      slow: `it was still arriving after five times compression.dynamic.flush (${flush} ms)`,
      live: isGrpc(headers) ? 'it is a gRPC call' : 'it is an event stream',
    };
    return `The body is streamed, because ${reasons[this.#buffer?.streamCause ?? 'live']}.`;
  }

  /** Returns false if the attempt was already closed. */
  #close(): boolean {
    this.#removeLeaveListener();
    return this.#upstream.removeRequest(this);
  }
}

function replyOf(head: ResponseHead, headers: ReplyHeaders): Reply {
  return {
    status: head.status,
    headers,
    body: undefined,
    trailers: undefined,
    received: head,
    source: 'upstream',
    outcome: 'none',
  };
}
