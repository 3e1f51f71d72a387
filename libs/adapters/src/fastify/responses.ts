import { Readable } from 'node:stream';
import { andThen, toBuffer, type Reply, type Request, type RequestHeaders } from '@bellows/http';
import type { FastifyInstance, FastifyReply, FastifyRequest, onSendHookHandler } from 'fastify';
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
import { override } from '../host/override.ts';
import type { MiddlewareEngine } from '../runtime/middleware-engine.ts';

type Filter = (request: FastifyRequest, reply: FastifyReply) => unknown;

/** A response that has been through the engine. */
interface Produced {
  readonly request: Request;
  readonly reply: Reply;
  readonly bytes: () => number;
  /** Set until a file's reply has passed the `onSend` hook. */
  isUnsentFile?: boolean;
}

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
  readonly #produced = new WeakMap<FastifyRequest, Produced>();

  constructor(middleware: MiddlewareEngine, filter: Filter | undefined) {
    this.#middleware = middleware;
    this.#filter = filter;
  }

  addHooksTo(app: FastifyInstance): void {
    // A route's own hooks run last, so this one sees every cookie, and no other hook sees a compressed body.
    app.addHook('onRoute', (route) => {
      route.config = { ...route.config, [this.#hasOwnHook]: true };
      route.onSend = [...[route.onSend ?? []].flat(), this.#onSend] as never;
    });
    // For routes that were added before the plugin, and for the 404 handler.
    app.addHook('onSend', (request, reply, payload, done) => {
      if (this.#hasOwnHook in request.routeOptions.config && !request.is404) done(null, payload);
      else this.#onSend.call(app, request, reply, payload, done);
    });
    app.addHook('onRequest', (request, _reply, done) => {
      const sent = restoreHostTags(request.raw.headers);
      if (sent) this.#sentConditions.set(request, sent);
      done();
    });
    const { record } = this.#middleware.engine;
    if (!record) return;
    app.addHook('onResponse', (request, _reply, done) => {
      const produced = this.#produced.get(request);
      if (produced) record(produced.request, produced.reply, produced.bytes());
      done();
    });
  }

  /** For a file, which is in its coding already. */
  markFile(
    incoming: FastifyRequest,
    request: Request,
    reply: Reply,
    body: Buffer | Readable | undefined,
  ): void {
    this.#produced.set(incoming, {
      request,
      reply,
      bytes: countBytes(request, reply, body),
      isUnsentFile: true,
    });
  }

  /**
   * Fastify goes on to the next hook and the handler unless a reply counts as sent when the hook that sent it returns.
   * So this finishes at once where it can, and otherwise shows the reply as sent while it waits.
   */
  readonly #onSend: onSendHookHandler = (request, reply, payload, done) => {
    let result: unknown;
    try {
      result = this.#compress(request, reply, payload);
    } catch (error) {
      return done(error as Error);
    }
    if (!(result instanceof Promise)) return done(null, result);
    const undo = override(reply, 'sent', true);
    result.then(
      (sent) => (undo(), done(null, sent)),
      (error: Error) => (undo(), done(error)),
    );
  };

  #compress(incoming: FastifyRequest, reply: FastifyReply, given: unknown): unknown {
    const isHead = incoming.method === 'HEAD' && (given === null || given === undefined);
    const earlier = this.#produced.get(incoming);
    if (earlier?.isUnsentFile || (earlier && isHead)) {
      earlier.isUnsentFile = false;
      return given;
    }
    // A stream has failed before its first byte, and this is the error that is sent in its place.
    if (earlier)
      for (const name of ['content-encoding', 'etag', 'use-as-dictionary'])
        headersOf(reply).removeHeader(name);
    if ((incoming.routeOptions.config as { compress?: unknown }).compress === false || !canRead(given))
      return given;
    const payload = given instanceof Response ? unwrap(reply, given) : given;
    if (this.#filter && !this.#filter(incoming, reply)) return payload;

    const request = requestFrom(incoming.raw, incoming.originalUrl, {
      ...incoming.headers,
      ...this.#sentConditions.get(incoming),
    });
    Object.assign(request, { receivedAt: request.receivedAt - reply.elapsedTime });
    const before = headersFrom(reply.getHeaders());
    const filtered = filterResponse(
      this.#middleware,
      request,
      headFrom(reply.statusCode, before),
      isHead ? undefined : () => open(payload),
    );
    return andThen(filtered, (result) => {
      const body = bodyOf(result);
      const isWhole = typeof payload === 'string' || Buffer.isBuffer(payload);
      const bytes = body || !isWhole ? countBytes(request, result, body) : () => Buffer.byteLength(payload);
      this.#produced.set(incoming, { request, reply: result, bytes });
      // Fastify sets a whole body's length itself, unless trailers follow.
      if (Buffer.isBuffer(body)) delete result.headers['content-length'];
      applyHeaders(headersOf(reply), before, result.headers);
      if (result.status === reply.statusCode) return body ?? payload;
      reply.code(result.status);
      if (payload instanceof Readable) payload.destroy();
      return null;
    });
  }
}

/** A `Response` from `fetch` has a decoded body under its old headers, and a legacy stream cannot be paused. */
function canRead(payload: unknown): boolean {
  if (payload instanceof Response) return !payload.headers.has('content-encoding');
  const { pipe, resume } = (payload ?? {}) as Partial<Readable>;
  return typeof pipe !== 'function' || typeof resume === 'function';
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
