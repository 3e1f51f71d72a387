// The stages of a request, in order:
//
//   limits → path → route and rules
//   → source: a file, in its best form
//           | request inflate → upstream → X-Sendfile, or inflate and encode
//
// The listener then sends and records the reply. A hit in memory passes through without awaiting anything.
import type { Config } from '@bellows/config/config';
import { statusReply, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { parseTarget } from '@bellows/http/target';
import { RuleBook } from '@bellows/rules/rule-book';
import { findFile, fromFile, options } from './file-stage.ts';
import { Scope, type Parts } from './scope.ts';

export type Answer = Reply | Promise<Reply>;

export async function createPipeline(config: Config, parts: Parts): Promise<(request: Request) => Answer> {
  const book = new RuleBook(config, (merged) => new Scope(merged, parts));
  // undici is loaded only where it is needed.
  const hasUpstreams = config.upstream !== undefined || config.routes.length > 0;
  const upstreams = hasUpstreams
    ? new (await import('./upstream-stage.ts')).UpstreamStage(config)
    : undefined;

  return (request) => {
    if (request.target.length > config.limits.url) return statusReply(414);
    if (request.target === '*' && request.method === 'OPTIONS') return options();
    const target = parseTarget(request.target);
    if ('problem' in target) return statusReply(400, {}, target.problem);

    const route = upstreams?.routeFor(target.path);
    const scope = book.scopeFor({ method: request.method, path: target.path });
    if (upstreams && route?.balancer) return upstreams.answer(request, target, route, scope);

    const fallback = route ? undefined : upstreams?.fallback;
    const found = findFile(request, target, scope, fallback !== undefined);
    return found || !upstreams || !fallback
      ? fromFile(request, target, scope, found)
      : upstreams.answer(request, target, fallback, scope);
  };
}
