import { statSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Located } from '@bellows/engine';
import {
  andThen,
  escapeBytes,
  escapePath,
  hasToken,
  HttpError,
  parseTarget,
  statusReply,
  withoutQuery,
  type MaybePromise,
  type Reply,
  type ReplyHeaders,
  type Request,
} from '@bellows/http';
import { isHidden } from '@bellows/static';
import { listOf, type StaticOptions } from '../options/static.ts';
import type { MiddlewareEngine } from '../runtime/middleware-engine.ts';
import { requestFrom } from './messages.ts';

/** One request for a file, as a framework presents it. */
export interface StaticExchange<Response> {
  readonly incoming: IncomingMessage;
  readonly response: Response;
  /** Below the mount point. */
  readonly url: string;
  readonly originalUrl: string;
  /** The headers that the response has so far. */
  presetHeaders(): ReplyHeaders;
  /** Not 200 when the application serves a file as its error page. */
  readonly status: number;
  /** Whether a file of this type may be compressed. */
  mayCompress?: ((type: string) => boolean) | undefined;
}

const CONDITIONS = ['if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since', 'range'];
/** Preset headers that the engine must know before it chooses a variant. */
const DECISIVE = [
  'etag',
  'last-modified',
  'cache-control',
  'cdn-cache-control',
  'surrogate-control',
  'set-cookie',
];

/** Serves one folder with the options of `serve-static`, for any framework. */
export class StaticFiles<Response = ServerResponse> {
  readonly #middleware: MiddlewareEngine;
  readonly #options: StaticOptions<Response>;
  readonly #onlyFile: string | undefined;
  readonly #ignoredFields: readonly string[];

  /** With `onlyFile`, the name of a file in the root, the mount point stands for that file, and nothing else is served. */
  constructor(middleware: MiddlewareEngine, options: StaticOptions<Response>, onlyFile?: string) {
    this.#onlyFile = onlyFile;
    this.#middleware = middleware;
    this.#options = options;
    this.#ignoredFields = [
      ...(options.acceptRanges === false ? ['range'] : []),
      ...(options.lastModified === false ? ['if-modified-since', 'if-unmodified-since'] : []),
    ];
  }

  /** Throws an `HttpError` at once, with the response untouched, if the path leads to nothing. */
  serve(exchange: StaticExchange<Response>): MaybePromise<[Request, Reply]> {
    const { engine, runtime } = this.#middleware;
    const [request, found] = this.#find(exchange);
    if (found.kind === 'folder' && !withoutQuery(exchange.originalUrl).endsWith('/'))
      return [request, this.#redirect(exchange.originalUrl)];
    if (found.kind === 'file') this.#prepare(request, found, exchange);
    const answer = andThen(runtime.background.starting, () => engine.handle(request));
    return andThen(answer, (reply): [Request, Reply] => [request, this.#finish(request, reply)]);
  }

  #find({ incoming, url, originalUrl, status }: StaticExchange<Response>): [Request, NonNullable<Located>] {
    const { dotfiles, extensions } = this.#options;
    const { path, escaped, query } = parseTarget(url);
    const isRefused =
      dotfiles === 'ignore' || dotfiles === 'deny'
        ? path.includes('/.')
        : dotfiles !== 'allow' && isHidden(path);
    if (isRefused) throw new HttpError(dotfiles === 'deny' ? 403 : 404);

    const ignored = status === 200 ? this.#ignoredFields : CONDITIONS;
    const headers =
      ignored.length === 0
        ? incoming.headers
        : Object.fromEntries(Object.entries(incoming.headers).filter(([name]) => !ignored.includes(name)));
    // The mount point itself, asked for without its slash.
    const isMountPoint = path === '/' && !withoutQuery(originalUrl).endsWith('/');
    if (isMountPoint && this.#onlyFile === undefined)
      return [requestFrom(incoming, url, headers), { kind: 'folder' }];

    const others = /\/$|\.[^/]*$/.test(path)
      ? []
      : listOf(extensions).map((name) => `${escaped}.${escapePath(name)}${query}`);
    const own = path === '/' && this.#onlyFile !== undefined ? [`/${escapePath(this.#onlyFile)}`] : [];
    for (const target of this.#onlyFile === undefined ? [url, ...others] : own) {
      const request = requestFrom(incoming, target, headers);
      const found = this.#middleware.engine.locate(request);
      if (target !== originalUrl) request.originalTarget = originalUrl;
      if (found && (target === url || found.kind === 'file')) return [request, found];
    }
    throw new HttpError(404);
  }

  #redirect(originalUrl: string): Reply {
    if (this.#options.redirect === false) throw new HttpError(404);
    const path = withoutQuery(originalUrl);
    // A browser would take `//host` or `/\host` for another site.
    const local = path
      .replace(/^https?:\/\/[^/]*/i, '')
      .replaceAll('\\', '%5C')
      .replace(/^\/*/, '/');
    return statusReply(301, {
      location: escapeBytes(`${local}/${originalUrl.slice(path.length)}`.replace(/^\/+/, '/')),
    });
  }

  #prepare(request: Request, file: { path: string; type: string }, exchange: StaticExchange<Response>): void {
    const { setHeaders } = this.#options;
    const stats = setHeaders && statSync(file.path, { throwIfNoEntry: false });
    if (stats) setHeaders(exchange.response, file.path, stats);
    const preset = (request.presetHeaders = exchange.presetHeaders());
    if (DECISIVE.some((name) => preset[name] !== undefined))
      request.finalHeaders = ({ headers }) => ({ ...headers, ...preset });
    // The application's own middleware has probably checked them, so the file is not for everyone.
    if (request.headers.authorization !== undefined) request.isPrivate = true;
    if (preset['content-encoding'] !== undefined) request.noCompression = 'already-encoded';
    else if (hasToken(preset['cache-control'], 'no-transform')) request.noCompression = 'no-transform';
    // A client that asks for a range counts the bytes of the file itself, as `serve-static` sends them.
    else if (request.headers.range !== undefined) request.noCompression = 'partial';
    else if (exchange.mayCompress?.(preset['content-type'] ?? file.type) === false)
      request.noCompression = 'disabled';
  }

  #finish({ presetHeaders: preset = {} }: Request, reply: Reply): Reply {
    const { acceptRanges, lastModified } = this.#options;
    if (acceptRanges === false && preset['accept-ranges'] === undefined)
      delete reply.headers['accept-ranges'];
    if (lastModified === false && preset['last-modified'] === undefined)
      delete reply.headers['last-modified'];
    return reply;
  }
}
