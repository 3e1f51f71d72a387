import type { Duplex, Readable } from 'node:stream';
import type { Socket } from 'node:net';
import { Gathering, type GatherLimits } from '@bellows/http/gathering';
import type { Reply, ReplyHeaders } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import type { Dispatcher } from 'undici';
import { replyHeaders } from './headers.ts';
import type { Upstream } from './upstream.ts';

type Received = Record<string, string | string[] | undefined>;

/** Not the upstream's fault: nobody is left to read the answer. */
export class Abandoned extends Error {}

/** One request to one upstream. `reply` rejects if it fails before any of the body has been handed on. */
export class Attempt implements Dispatcher.DispatchHandler {
  readonly reply: Promise<Reply>;
  /** Whether a connection was had, so that the upstream may have seen the request. */
  hasStarted = false;
  readonly #request: Request;
  readonly #upstream: Upstream;
  readonly #limits: GatherLimits;
  readonly #idleLimit: number;
  readonly #forgetClient: () => void;
  #resolve!: (reply: Reply) => void;
  #reject!: (error: Error) => void;
  #controller: Dispatcher.DispatchController | undefined;
  #gathering: Gathering | undefined;
  #trailers: ReplyHeaders | undefined;
  #abandoned: Abandoned | undefined;
  #isOpen = true;

  constructor(
    request: Request,
    upstream: Upstream,
    options: Dispatcher.DispatchOptions,
    limits: GatherLimits,
  ) {
    this.#request = request;
    this.#upstream = upstream;
    this.#limits = limits;
    this.#idleLimit = options.bodyTimeout ?? 0;
    this.reply = new Promise((resolve, reject) => ([this.#resolve, this.#reject] = [resolve, reject]));
    this.#forgetClient = request.onLeave(() => this.abort());
    upstream.open.value++;
    upstream.pool.dispatch(options, this);
  }

  resume(): void {
    this.#controller?.resume();
  }

  abort(): void {
    this.#abandoned ??= new Abandoned('the client has left');
    this.#controller?.abort(this.#abandoned);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.hasStarted = true;
    this.#controller = controller;
    if (this.#abandoned) controller.abort(this.#abandoned);
  }

  onRequestUpgrade(_: unknown, status: number, received: Received, tunnel: Duplex): void {
    this.#close();
    (tunnel as Socket).setTimeout(this.#idleLimit, () => tunnel.destroy()).on('error', () => {});
    this.#request.onLeave(() => tunnel.destroy());
    const headers = { ...replyHeaders(received), upgrade: 'websocket' };
    this.#resolve({ status, headers, body: undefined, tunnel, source: 'upstream', outcome: 'none' });
  }

  onResponseStart(_: unknown, status: number, received: Received): void {
    const headers = replyHeaders(received);
    if (status < 200) return this.#request.interim(status, headers);
    this.#upstream.answered();
    const hasBody = this.#request.method !== 'HEAD' && status !== 204 && status !== 304;
    const isChunked = hasBody && headers['content-length'] === undefined;
    const trailers = (this.#trailers = isChunked && this.#request.httpVersion !== '1.0' ? {} : undefined);
    if (!trailers) delete headers.trailer;
    const repeats = Array.isArray(received['set-cookie']) || Array.isArray(received['www-authenticate']);

    const onBody = (body: Buffer | Readable): void => {
      const isWhole = Buffer.isBuffer(body) && (!trailers || Object.keys(trailers).length === 0);
      if (isWhole && isChunked) {
        headers['content-length'] = String(body.length);
        delete headers.trailer;
      }
      if (!hasBody && !Buffer.isBuffer(body)) body.resume();
      this.#resolve({
        status,
        headers,
        repeats,
        body: hasBody ? body : undefined,
        trailers: isWhole ? undefined : trailers,
        source: 'upstream',
        outcome: 'none',
      });
    };
    this.#gathering = new Gathering(this.#limits, this, onBody);
    const isLong = Number(headers['content-length']) > this.#limits.bufferLimit;
    if (hasBody && (isLong || headers['content-type']?.startsWith('text/event-stream')))
      this.#gathering.stream();
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (chunk.length > 0 && this.#gathering?.push(chunk) === false) controller.pause();
  }

  onResponseEnd(_: unknown, trailers: Received): void {
    this.#close();
    if (this.#trailers) Object.assign(this.#trailers, replyHeaders(trailers));
    this.#gathering?.end();
  }

  onResponseError(_: unknown, error: Error): void {
    this.#close();
    if (!this.#gathering?.fail(error)) this.#reject(this.#abandoned ?? error);
    else if (!this.#abandoned) this.#upstream.failed('broken', error);
  }

  #close(): void {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#upstream.open.value--;
    this.#forgetClient();
  }
}
