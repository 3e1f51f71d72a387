import type { Config } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import { andThen, dropBody, HttpError, type MaybePromise, type Reply, type Request } from '@bellows/http';
import { httpErrorOf } from '@bellows/static';
import type { RequestContext } from './context.ts';
import type { WorkerServices } from './services.ts';
import type { Site } from './site.ts';

/**
 * A phase is called once for each site, and returns its handler, or undefined if the site has no use for it.
 * A handler returns a reply or nothing, at once or as a promise. It fails by throwing an `HttpError`.
 */
type Phase<Handler> = (site: Site, pipeline: Pipeline) => Handler | undefined;

type RequestHandler = (context: RequestContext) => MaybePromise<Reply | void>;
/** It may change the reply in place, or return another. */
type ResponseHandler = (context: RequestContext, reply: Reply) => MaybePromise<Reply | void>;
/** There is no request when the parser refused it. `bytes` is the length of the body as it was sent. */
export type LogHandler = (request: Request | undefined, reply: Reply, bytes: number) => void;

export type RequestPhase = Phase<RequestHandler>;
export type ResponsePhase = Phase<ResponseHandler>;
/** Called once for the whole engine, since a request may be refused before it has a site. */
export type LogPhase = (config: Config, services: WorkerServices) => LogHandler | undefined;

export interface PhaseLists {
  readonly request: readonly RequestPhase[];
  readonly filters: readonly ResponsePhase[];
  readonly headers: readonly ResponsePhase[];
  readonly log: readonly LogPhase[];
}

/** One site's compiled phases. A request whose handlers all return at once is answered without a promise. */
export class Pipeline {
  readonly site: Site;
  readonly #request: RequestHandler[] = [];
  readonly #filters: ResponseHandler[];
  readonly #headers: ResponseHandler[];
  /** The index of each request phase in `#request`. An unused phase has the index of the next handler. */
  readonly #positions = new Map<RequestPhase, number>();

  constructor(site: Site, { request, filters, headers }: PhaseLists) {
    this.site = site;
    for (const phase of request) {
      this.#positions.set(phase, this.#request.length);
      const handler = phase(site, this);
      if (handler) this.#request.push(handler);
    }
    this.#filters = filters.flatMap((phase) => phase(site, this) ?? []);
    this.#headers = headers.flatMap((phase) => phase(site, this) ?? []);
  }

  run(context: RequestContext): MaybePromise<Reply> {
    return andThen(this.subrequest(context), (reply) => runResponsePhases(this.#headers, 0, context, reply));
  }

  /** Runs the request phases, starting at `from`. */
  content(context: RequestContext, from?: RequestPhase): MaybePromise<Reply> {
    return runRequestPhases(this.#request, (from && this.#positions.get(from)) ?? 0, context);
  }

  /** Like `content`, and then runs the filters. */
  subrequest(context: RequestContext, from?: RequestPhase): MaybePromise<Reply> {
    return andThen(this.content(context, from), (reply) =>
      runResponsePhases(this.#filters, 0, context, reply),
    );
  }

  /** Runs the filters and the header phases on content that the host application has produced. */
  filter(context: RequestContext, content: Reply): MaybePromise<Reply> {
    const filtered = runResponsePhases(this.#filters, 0, context, content);
    return andThen(filtered, (reply) => runResponsePhases(this.#headers, 0, context, reply));
  }
}

function runRequestPhases(
  handlers: readonly RequestHandler[],
  start: number,
  context: RequestContext,
): MaybePromise<Reply> {
  try {
    for (let index = start; index < handlers.length; index++) {
      const result = handlers[index]?.(context);
      if (result instanceof Promise)
        return result.then(
          (reply) => reply ?? runRequestPhases(handlers, index + 1, context),
          (error) => failed(context, error),
        );
      if (result) return result;
    }
    context.request.trace?.('error', 'No root, alias, route or upstream covers this path.');
    throw new HttpError(404);
  } catch (error) {
    return failed(context, error);
  }
}

/** An error replaces the reply, and the remaining phases run on the error reply. */
function runResponsePhases(
  handlers: readonly ResponseHandler[],
  start: number,
  context: RequestContext,
  first: Reply,
): MaybePromise<Reply> {
  let reply = first;
  for (let index = start; index < handlers.length; index++) {
    try {
      const result = handlers[index]?.(context, reply);
      if (result instanceof Promise) {
        const resume = (next: Reply | void): MaybePromise<Reply> =>
          runResponsePhases(handlers, index + 1, context, next ?? reply);
        return result.then(resume, (error) => resume(failed(context, error, reply)));
      }
      reply = result ?? reply;
    } catch (error) {
      reply = failed(context, error, reply);
    }
  }
  return reply;
}

function failed({ request }: RequestContext, error: unknown, abandoned?: Reply): Reply {
  const reply = errorReply(error, abandoned);
  if (request.trace && (!(error instanceof HttpError) || error.detail !== undefined))
    request.trace('error', `${reply.status}: ${errorMessage(error)}`);
  return reply;
}

/** The one place where a failure becomes a reply. Any other error is a bug, and is left to the transport. */
export function errorReply(error: unknown, abandoned?: Reply): Reply {
  if (abandoned) dropBody(abandoned);
  const httpError = httpErrorOf(error);
  if (!httpError) throw error;
  return httpError.toReply();
}
