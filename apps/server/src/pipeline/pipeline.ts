// The stages of a request, in order:
//
//   limits → path → route and rules
//   → source: a file, in its best form
//           | request inflate → upstream → X-Sendfile, or inflate and encode
//   → response headers
//
// The listener then sends and records the reply. A hit in memory passes through without awaiting anything.
import type { Config } from '@bellows/config/config';
import { statusReply, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { parseTarget } from '@bellows/http/target';
import { RuleBook } from '@bellows/rules/rule-book';
import { addCacheStatus } from './cache-status.ts';
import { findFile, fromFile, options } from './file-stage.ts';
import type { Parts } from './parts.ts';
import { Scope } from './scope.ts';

export type Answer = Reply | Promise<Reply>;

/** Filled in on the way, for `bellows explain`. */
export interface Trace {
  scope?: Scope;
  origin?: string;
}

export type Pipeline = (request: Request, trace?: Trace) => Answer;

export async function createPipeline(config: Config, parts: Parts): Promise<Pipeline> {
  const book = new RuleBook(config, (merged) => new Scope(merged, parts));
  // undici is loaded only where it is needed.
  const hasUpstreams = config.upstream !== undefined || config.routes.length > 0;
  const upstreams = hasUpstreams
    ? new (await import('./upstream-stage.ts')).UpstreamStage(config)
    : undefined;

  return (request, trace) => {
    if (request.target.length > config.limits.url) return statusReply(414);
    if (request.target === '*' && request.method === 'OPTIONS') return options();
    const target = parseTarget(request.target);
    if ('problem' in target) return statusReply(400, {}, target.problem);

    const routed = upstreams?.routeFor(target.path);
    const scope = book.scopeFor({ method: request.method, path: target.path });
    const fallback = routed ? undefined : upstreams?.fallback;
    const found = routed?.balancer ? undefined : findFile(request, target, scope, fallback !== undefined);
    const route = routed?.balancer ? routed : found ? undefined : fallback;
    if (trace)
      Object.assign(trace, {
        scope,
        origin:
          route?.balancer?.upstreams[0]?.address.label ??
          (found && 'path' in found ? scope.config.root + found.path : undefined),
      });

    const answer =
      upstreams && route
        ? upstreams.answer(request, target, route, scope)
        : fromFile(request, target, scope, found);
    const finish = (reply: Reply): Answer => {
      const final = scope.dictionaries?.apply(request, target, reply) ?? reply;
      return scope.config.compression.cacheStatus
        ? Promise.resolve(final).then((ready) => (addCacheStatus(ready), ready))
        : final;
    };
    return answer instanceof Promise ? answer.then(finish) : finish(answer);
  };
}
