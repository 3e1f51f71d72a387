import { configOf, type Config } from '@bellows/config';
import {
  HttpError,
  parseTarget,
  statusReply,
  type MaybePromise,
  type Reply,
  type Request,
  type Target,
} from '@bellows/http';
import { createSiteChooser } from '@bellows/rules';
import { httpErrorOf } from '@bellows/static';
import { createContext, type RequestContext } from './context.ts';
import type { ForwardHandler } from './forward-proxy/handler.ts';
import { hostTarget } from './host-target.ts';
import { PHASES } from './phases.ts';
import { optionsReply } from './phases/files.ts';
import { errorReply, Pipeline, type LogHandler } from './pipeline.ts';
import { ReadyResponses } from './ready/ready-responses.ts';
import { routeRequest } from './routing/route-request.ts';
import { lookUp } from './routing/subrequest.ts';
import type { WorkerServices } from './services.ts';
import { Site, type SiteOptions } from './site.ts';

/** What a path resolves to. A file's `path` is its full path on disk. */
export type Located = { kind: 'file'; path: string; type: string } | { kind: 'folder' } | undefined;

/** Answers requests for one configuration. It owns no socket, and keeps nothing outside itself and its services. */
export class Engine {
  /** A transport calls this when a reply has been sent. Undefined when nothing is recorded. */
  readonly record: LogHandler | undefined;
  readonly #config: Config;
  readonly #top: Pipeline;
  readonly #sites: readonly Pipeline[];
  readonly #chooseSite: ReturnType<typeof createSiteChooser>;
  readonly #ready: ReadyResponses | undefined;
  /** By the settings of each site whose forward proxy is on. */
  readonly #forwardHandlers: Promise<Map<Config, ForwardHandler>> | undefined;

  constructor(config: Config, services: WorkerServices, options: SiteOptions = {}) {
    const compile = (settings: Config): Pipeline =>
      new Pipeline(new Site(settings, services, options), PHASES);
    const loggers = PHASES.log.flatMap((phase) => phase(config, services) ?? []);
    this.#config = config;
    this.#top = compile(config);
    this.#sites = config.sites.map((site) => compile(configOf(config, site)));
    this.#chooseSite = createSiteChooser(config);
    const canReplay = [this.#top, ...this.#sites].some(({ site }) => site.hasFiles || site.cachesResponses);
    // A host application changes requests and replies in ways that a recording cannot see.
    this.#ready =
      config.fastPath && canReplay && !options.isMiddleware
        ? new ReadyResponses(config.static.maxFiles, services.records, services.telemetry.metrics)
        : undefined;
    const proxies = [this.#top, ...this.#sites]
      .map(({ site }) => site.config)
      .filter(({ forwardProxy }) => forwardProxy.enabled);
    if (proxies.length > 0)
      this.#forwardHandlers = import('./forward-proxy/handler.ts').then(({ createForwardHandlers }) =>
        createForwardHandlers(proxies, config, services, options),
      );
    this.record = loggers.length > 1 ? (...sent) => loggers.forEach((log) => log(...sent)) : loggers[0];
  }

  /** `onContext` lets `bellows explain` see what the phases decide. */
  handle(request: Request, onContext?: (context: RequestContext) => void): MaybePromise<Reply> {
    return this.#ready && !onContext
      ? this.#ready.answer(request, this.#runPhases)
      : this.#runPhases(request, onContext);
  }

  /** For middleware, which hands a request on unless there is a file for it. Throws an `HttpError`. */
  locate(request: Request): Located {
    const context = createContext(this.#top.site, request, this.#targetOf(request));
    routeRequest(context);
    const { found, files, mapped } = context;
    if (found?.kind === 'unreadable') throw httpErrorOf(found.error) ?? found.error;
    if (found?.kind !== 'file' || !files || !mapped)
      return found?.kind === 'folder' ? { kind: 'folder' } : undefined;
    return { kind: 'file', path: mapped.root + found.path, type: files.policy.typeOf(found.path) };
  }

  /** For middleware: whether `filter` needs the body of the host application's response. If not, the head is enough. */
  wantsBody(request: Request, head: Reply): boolean {
    return this.#top.site.rules.base.encoder.wantsBody(request, hostTarget(request.target).path, head);
  }

  /** For middleware: compresses a response of the host application. */
  filter(request: Request, response: Reply): MaybePromise<Reply> {
    return this.#top.filter(createContext(this.#top.site, request, hostTarget(request.target)), response);
  }

  readonly #runPhases = (
    request: Request,
    onContext?: (context: RequestContext) => void,
  ): MaybePromise<Reply> => {
    if (request.target === '*' && request.method === 'OPTIONS') return optionsReply();
    if (this.#forwardHandlers && !request.target.startsWith('/')) {
      const host = /^(?:[^/]*\/\/)?([^/?#]*)/.exec(request.target)?.[1];
      const { config } = this.#pipelineFor(host, request).site;
      if (config.forwardProxy.enabled) return this.#forward(request, config).catch(errorReply);
    }
    if (request.method === 'CONNECT') return statusReply(405, {}, 'this is not a forward proxy');
    let target: Target;
    try {
      target = this.#targetOf(request);
    } catch (error) {
      return errorReply(error);
    }
    const pipeline = this.#pipelineFor(request.headers.host, request);
    const context = createContext(pipeline.site, request, target);
    context.lookUp = lookUp;
    onContext?.(context);
    return pipeline.run(context);
  };

  async #forward(request: Request, site: Config): Promise<Reply> {
    if (request.target.length > this.#config.limits.url) throw new HttpError(414);
    const handlers = await this.#forwardHandlers;
    return (handlers?.get(site) as ForwardHandler)(request);
  }

  #targetOf(request: Request): Target {
    if (request.target.length > this.#config.limits.url) throw new HttpError(414);
    const target = parseTarget(request.target);
    // RFC 9112 §3.2.2: a host in the target overrules the header.
    if (target.host !== undefined) request.headers = { ...request.headers, host: target.host };
    return target;
  }

  #pipelineFor(host: string | undefined, { connection }: Request): Pipeline {
    if (this.#sites.length === 0) return this.#top;
    return this.#sites[this.#chooseSite(host, connection)] ?? this.#top;
  }
}
