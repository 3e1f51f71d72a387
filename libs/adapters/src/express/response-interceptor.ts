import type { IncomingMessage, ServerResponse } from 'node:http';
import { finished, Readable } from 'node:stream';
import {
  addVary,
  isEventStream,
  isMarkedPrivate,
  type Reply,
  type ReplyHeaders,
  type Request,
  type RequestHeaders,
} from '@bellows/http';
import {
  applyHeaders,
  bodyOf,
  countBytes,
  headersFrom,
  headFrom,
  requestFrom,
  restoreHostTags,
  type HostRequest,
} from '../host/messages.ts';
import { override } from '../host/override.ts';
import type { MiddlewareEngine } from '../runtime/middleware-engine.ts';
import { BodyWriter } from './body-writer.ts';
import { showHeadAsSent } from './held-head.ts';
import { applyHeadArguments, bodyArguments } from './response-arguments.ts';

export interface InterceptPolicy {
  readonly middleware: MiddlewareEngine;
  readonly filter: ((request: IncomingMessage, response: ServerResponse) => unknown) | undefined;
  readonly enforceEncoding: string | undefined;
}

type Method = (this: ServerResponse, ...args: unknown[]) => unknown;

/** A response whose head is held back until its body, or the start of it, has been seen. */
interface Held {
  readonly request: Request;
  readonly head: Reply;
  /** As the application set them. */
  readonly headers: ReplyHeaders;
}

const INTERCEPTOR = Symbol.for('bellows.interceptor');

/** The interceptor that `compression()` has put on this response, if any. */
export const interceptorOf = (response: ServerResponse): ResponseInterceptor | undefined =>
  (response as { [INTERCEPTOR]?: ResponseInterceptor })[INTERCEPTOR];

/**
 * Takes over one response's `writeHead`, `write` and `end`. A response that will not be compressed goes straight
 * through. For any other, the head is held back until the engine has seen the whole body, or the body streams.
 */
export class ResponseInterceptor {
  readonly #incoming: HostRequest;
  readonly #response: ServerResponse;
  readonly #policy: InterceptPolicy;
  readonly #original: Record<'writeHead' | 'write' | 'end' | 'flushHeaders', Method>;
  readonly #startedAt = performance.now();
  readonly #sentConditions: RequestHeaders | undefined;
  readonly #hadCredentials: boolean;
  /** `open` until the head is known. Then `direct`, or `held` until the head is sent, and then `sent`. */
  #state: 'open' | 'direct' | 'held' | 'sent' = 'open';
  #held: Held | undefined;
  #writer: BodyWriter | undefined;
  #flushEncoder: (() => void) | undefined;
  /** Set while `end` is given the whole body. */
  #wholeLength: number | undefined;
  #hasEnded = false;
  /** Each undoes one way in which the response has been made to look further on than it is. */
  readonly #undo: (() => void)[] = [];

  constructor(incoming: HostRequest, response: ServerResponse, policy: InterceptPolicy) {
    const { writeHead, write, end, flushHeaders } = response as unknown as Record<string, Method>;
    this.#incoming = incoming;
    this.#response = response;
    this.#policy = policy;
    this.#original = { writeHead, write, end, flushHeaders } as never;
    this.#sentConditions = restoreHostTags(incoming.headers);
    // Later middleware may take them away.
    this.#hadCredentials = incoming.headers.authorization !== undefined;
  }

  install(): void {
    const response = this.#response as unknown as Record<string | symbol, unknown>;
    response[INTERCEPTOR] = this;
    response.writeHead = (...args: unknown[]) => this.#writeHead(args);
    response.write = (...args: unknown[]) => this.#write(args);
    response.end = (...args: unknown[]) => this.#end(args);
    response.flush = () => this.#flush();
    response.flushHeaders = () => this.#flushHeaders();
  }

  /** For `serveStatic`, which has chosen the coding itself. */
  bypass(): void {
    if (this.#state === 'open') this.#state = 'direct';
  }

  /** For `serveStatic`: whether the application's filter lets a file of this type be compressed. */
  readonly acceptsType = (type: string): boolean => {
    const { filter } = this.#policy;
    if (!filter) return true;
    const isPreset = this.#response.hasHeader('content-type');
    if (!isPreset) this.#response.setHeader('content-type', type);
    const accepts = Boolean(filter(this.#incoming, this.#response));
    if (!isPreset) this.#response.removeHeader('content-type');
    return accepts;
  };

  #writeHead(args: unknown[]): unknown {
    const response = this.#response;
    // Middleware that reads Node's private `_header` asks again for a head that is being held.
    if (this.#state === 'held') return response;
    if (this.#state !== 'open') return this.#original.writeHead.apply(response, args);
    applyHeadArguments(response, args);
    const { middleware, filter } = this.#policy;
    const headers = headersFrom(response.getHeaders());
    const held = { request: this.#request(), head: headFrom(response.statusCode, headers), headers };
    const { request, head } = held;
    // Node would have sent this length, had its own `end` written the head.
    if (this.#wholeLength !== undefined && !head.trailers && mayHaveBody(request, head))
      head.headers['content-length'] ??= String(this.#wholeLength);

    // If the filter throws, the error page must not meet it again.
    this.#state = 'direct';
    if (filter && !filter(this.#incoming, response)) {
      head.outcome = 'disabled';
      this.#sendHead(held, head);
    } else if (request.method === 'HEAD' || !middleware.engine.wantsBody(request, head)) {
      // Without a body, no phase has anything to wait for.
      this.#sendHead(held, middleware.engine.filter(request, head) as Reply);
    } else {
      this.#state = 'held';
      this.#held = held;
      if (this.#wholeLength === undefined) this.#showHeadAsSent(held);
    }
    return response;
  }

  #write(args: unknown[]): unknown {
    const response = this.#response;
    // Through the response, so that other middleware's hooks set their headers first.
    if (this.#state === 'open') response.writeHead(response.statusCode);
    if (this.#state === 'direct') return this.#original.write.apply(response, args);
    const { chunk, callback } = bodyArguments(args);
    if (!chunk) throw new TypeError('The "chunk" argument must be a string, a Buffer or a Uint8Array');
    if (!this.#hasEnded) return this.#openWriter().write(chunk, callback);
    if (callback) process.nextTick(callback, new Error('write after end'));
    return false;
  }

  #end(args: unknown[]): unknown {
    const response = this.#response;
    if (this.#state === 'direct') return this.#original.end.apply(response, args);
    const { chunk = Buffer.alloc(0), callback } = bodyArguments(args);
    if (this.#state === 'open') {
      this.#wholeLength = chunk.length;
      try {
        response.writeHead(response.statusCode);
      } finally {
        this.#wholeLength = undefined;
      }
      if (!this.#held) return this.#original.end.call(response, chunk, callback);
    }
    if (callback) response.once('finish', callback);
    if (this.#hasEnded) return response;
    this.#hasEnded = true;
    if (this.#writer) this.#writer.end(chunk);
    else this.#onBody(chunk);
    if (!response.writableEnded) this.#undo.push(override(response, 'writableEnded', true));
    return response;
  }

  #flush(): void {
    this.#writer?.stream();
    this.#flushEncoder?.();
  }

  #flushHeaders(): void {
    const response = this.#response;
    if (this.#state === 'open') response.writeHead(response.statusCode);
    if (this.#state === 'held' && !this.#hasEnded) this.#openWriter().stream();
    if (this.#state !== 'held') this.#original.flushHeaders.call(response);
  }

  #request(): Request {
    const incoming = this.#incoming;
    const { enforceEncoding } = this.#policy;
    const isEnforced = enforceEncoding !== undefined && !incoming.headers['accept-encoding'];
    const headers =
      this.#sentConditions || isEnforced
        ? {
            ...incoming.headers,
            ...this.#sentConditions,
            ...(isEnforced && { 'accept-encoding': enforceEncoding }),
          }
        : incoming.headers;
    const request = requestFrom(incoming, incoming.originalUrl ?? incoming.url ?? '/', headers);
    return Object.assign(request, { receivedAt: this.#startedAt, isPrivate: this.#hadCredentials });
  }

  #openWriter(): BodyWriter {
    const limits = this.#policy.middleware.config.compression.dynamic;
    if (this.#writer) return this.#writer;
    this.#writer = new BodyWriter(this.#response, limits, (body) => this.#onBody(body));
    if (this.#held && isEventStream(this.#held.headers)) this.#writer.stream();
    return this.#writer;
  }

  #showHeadAsSent({ head }: Held): void {
    const keepChunks = (): void =>
      void (head.headers['content-length'] === undefined && (head.trailers = {}));
    if (!this.#response.headersSent) this.#undo.push(showHeadAsSent(this.#response, keepChunks));
  }

  #onBody(body: Buffer | Readable): void {
    const held = this.#held as Held;
    const { request, head } = held;
    head.body = body;
    if (Buffer.isBuffer(body) && !head.trailers) head.headers['content-length'] ??= String(body.length);
    const fail = (error: unknown): void => void this.#response.destroy(error as Error);
    try {
      const reply = this.#policy.middleware.engine.filter(request, head);
      if (!(reply instanceof Promise)) return this.#send(held, reply);
      this.#showHeadAsSent(held);
      reply.then((ready) => this.#send(held, ready)).catch(fail);
    } catch (error) {
      fail(error);
    }
  }

  #send(held: Held, reply: Reply): void {
    const response = this.#response;
    const { write, end } = this.#original;
    const body = bodyOf(reply);
    this.#state = 'sent';
    for (const undo of this.#undo.splice(0)) undo();
    this.#sendHead(held, reply, body);
    if (!(body instanceof Readable)) {
      if (this.#incoming.httpVersionMajor < 2) return void end.call(response, body);
      // An HTTP/2 response's `end` would pass the body to the `write` that has been taken over.
      if (body) write.call(response, body);
      return void end.call(response);
    }

    this.#flushEncoder = reply.flush;
    this.#writer?.onSocketDrain(() => body.resume());
    finished(response, () => body.destroy());
    body.on('data', (chunk) => write.call(response, chunk) || body.pause());
    body.on('error', (error) => response.destroy(error));
    body.on('end', () => {
      for (const undo of this.#undo.splice(0)) undo();
      end.call(response);
    });
  }

  #sendHead({ request, headers }: Held, reply: Reply, body?: Buffer | Readable): void {
    const response = this.#response;
    const {
      engine: { record },
      runtime,
    } = this.#policy.middleware;
    // The `compression` package sends it on these too, and applications' tests look for it.
    if (reply.outcome === 'too-small') addVary(reply.headers, 'Accept-Encoding');
    applyHeaders(response, headers, reply.headers);
    if (reply.status === 304 && response.statusCode !== 304 && request.httpVersion !== '2.0')
      response.statusMessage = '';
    this.#original.writeHead.call(response, reply.status);
    // Middleware that was mounted earlier, such as a session, adds its headers only now.
    if (reply.hash !== undefined && isMadePrivate(response, headers))
      runtime.services.bodies.markPrivate(reply.hash);
    if (!record) return;
    const bytes = countBytes(request, reply, body);
    response.once('close', () => record(request, reply, bytes()));
  }
}

function isMadePrivate(response: ServerResponse, earlier: ReplyHeaders): boolean {
  const hasChanged = (name: string): boolean => String(response.getHeader(name)) !== String(earlier[name]);
  return (
    (hasChanged('set-cookie') || hasChanged('cache-control')) &&
    isMarkedPrivate(headersFrom(response.getHeaders()))
  );
}

function mayHaveBody({ method }: Request, { status }: Reply): boolean {
  return method !== 'HEAD' && status >= 200 && status !== 204 && status !== 304;
}
