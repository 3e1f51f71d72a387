import { Readable } from 'node:stream';
import { toBuffer, type Reply, type Request, type RequestHeaders } from '@bellows/http';
import type { FastifyInstance, FastifyReply, FastifyRequest, onSendAsyncHookHandler } from 'fastify';
import { filterResponse } from '../host/filter-response.ts';
import {
  applyHeaders,
  bodyOf,
  countBytes,
  headersFrom,
  headFrom,
  requestFrom,
  restoreHostTags,
  type HeaderTarget,
} from '../host/messages.ts';
import type { MiddlewareEngine } from '../runtime/middleware-engine.ts';

type Filter = (request: FastifyRequest, reply: FastifyReply) => unknown;

export function headersOf(reply: FastifyReply): HeaderTarget {
  return {
    setHeader: (name, value) => reply.header(name, value),
    // Fastify keeps headers of its own beside those of the raw response.
    removeHeader: (name) => reply.removeHeader(name).raw.removeHeader(name),
  };
}

/** Runs a Fastify application's responses through the engine. */
export class FastifyResponses {
  readonly #middleware: MiddlewareEngine;
  readonly #filter: Filter | undefined;
  /** Marks, in a route's config, that the route has this instance's hook. */
  readonly #hasOwnHook = Symbol('bellows');
  readonly #sentConditions = new WeakMap<FastifyRequest, RequestHeaders>();
  /** For each response that the engine has produced, the function that records it. */
  readonly #done = new WeakMap<FastifyRequest, () => void>();

  constructor(middleware: MiddlewareEngine, filter: Filter | undefined) {
    this.#middleware = middleware;
    this.#filter = filter;
  }

  addHooksTo(app: FastifyInstance): void {
    const onSend: onSendAsyncHookHandler = (request, reply, payload) =>
      this.#compress(request, reply, payload);
    // A route's own hooks run last, so this one sees every cookie, and no other hook sees a compressed body.
    app.addHook('onRoute', (route) => {
      route.config = { ...route.config, [this.#hasOwnHook]: true };
      route.onSend = [...[route.onSend ?? []].flat(), onSend];
    });
    // For routes that were added before the plugin, and for the 404 handler.
    app.addHook('onSend', (request, reply, payload, done) => {
      if (this.#hasOwnHook in request.routeOptions.config && !request.is404) done(null, payload);
      else this.#compress(request, reply, payload).then((sent) => done(null, sent), done);
    });
    app.addHook('onRequest', (request, _reply, done) => {
      const sent = restoreHostTags(request.raw.headers);
      if (sent) this.#sentConditions.set(request, sent);
      done();
    });
    if (this.#middleware.engine.record)
      app.addHook('onResponse', (request, _reply, done) => (this.#done.get(request)?.(), done()));
  }

  markDone(
    incoming: FastifyRequest,
    request: Request,
    reply: Reply,
    body: Buffer | Readable | undefined,
  ): void {
    const bytes = countBytes(request, reply, body);
    this.#done.set(incoming, () => this.#middleware.engine.record?.(request, reply, bytes()));
  }

  async #compress(incoming: FastifyRequest, reply: FastifyReply, given: unknown): Promise<unknown> {
    if (
      this.#done.has(incoming) ||
      (incoming.routeOptions.config as { compress?: unknown }).compress === false
    )
      return given;
    // A `Response` from `fetch` has a decoded body under its old headers, which Fastify deals with itself.
    if (given instanceof Response && given.headers.has('content-encoding')) return given;
    const payload = given instanceof Response ? unwrap(reply, given) : given;
    if (this.#filter && !this.#filter(incoming, reply)) return payload;

    const request = requestFrom(incoming.raw, incoming.originalUrl, {
      ...incoming.headers,
      ...this.#sentConditions.get(incoming),
    });
    Object.assign(request, { receivedAt: request.receivedAt - reply.elapsedTime });
    const before = headersFrom(reply.getHeaders());
    const isHead = request.method === 'HEAD' && (payload === null || payload === undefined);
    const result = await filterResponse(
      this.#middleware,
      request,
      headFrom(reply.statusCode, before),
      isHead ? undefined : () => open(payload),
    );
    const body = bodyOf(result);
    this.markDone(
      incoming,
      request,
      result,
      body ?? (typeof payload === 'string' || Buffer.isBuffer(payload) ? toBuffer(payload) : undefined),
    );
    // Fastify sets a whole body's length itself, unless trailers follow.
    if (Buffer.isBuffer(body)) delete result.headers['content-length'];
    applyHeaders(headersOf(reply), before, result.headers);
    if (result.status === reply.statusCode) return body ?? payload;
    reply.code(result.status);
    if (payload instanceof Readable) payload.destroy();
    return null;
  }
}

function unwrap(reply: FastifyReply, response: Response): unknown {
  reply.code(response.status);
  for (const [name, value] of response.headers)
    if (!/^(connection|keep-alive|transfer-encoding)$/.test(name)) reply.header(name, value);
  return response.body;
}

function open(payload: unknown): Buffer | Readable {
  if (payload === null || payload === undefined) return Buffer.alloc(0);
  if (typeof payload === 'string' || payload instanceof Uint8Array) return toBuffer(payload);
  return payload instanceof ReadableStream ? Readable.fromWeb(payload) : (payload as Readable);
}
