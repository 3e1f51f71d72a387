// A request on its way to an upstream, as the response cache and retention see it.
import type { Config } from '@bellows/config';
import { peerAddress, type CacheStatus, type Reply, type ReplyHeaders, type Request } from '@bellows/http';
import type { Exchange } from '@bellows/http-cache';
import { forwardedValue, type Route } from '@bellows/proxy';
import { applyExpiry } from '@bellows/rules';
import { conditionsOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import { asksForIdentity, fetchFrom } from './proxy.ts';
import { replacerOf } from './replace.ts';

/** Rewrites and conditional rules can lead one URL to several responses, which are kept apart. */
function destinationOf(context: RequestContext, route: Route): string {
  const { asked, script, destination, resource, pathInfo } = context;
  const target = destination?.target ?? context.target;
  if (!asked && !destination && !route.needsVariables && !target.variables) return '';
  const variables = route.needsVariables ? [...conditionsOf(context).variables] : undefined;
  return JSON.stringify([
    route.balancer?.upstreams[0]?.id,
    target.variables ? route.urlFor(target) : target.sent,
    target.query,
    resource.path,
    script?.filename,
    pathInfo,
    variables,
  ]);
}

export class RoutedExchange implements Exchange {
  readonly request: Request;
  readonly target: string;
  readonly settings: Config['proxy'];
  readonly partition: string;
  readonly ruleHeaders: readonly string[];
  readonly maxRanges: number;
  readonly status: CacheStatus = { result: 'miss' };
  readonly #context: RequestContext;
  readonly #route: Route;

  constructor(context: RequestContext, route: Route) {
    const { request, location, site, asked: target = context.target } = context;
    const { localPort } = request.connection;
    this.request = request;
    this.target = target.sent + target.query;
    this.settings = route.settingsUnder(location.config);
    // The upstream learns the port from `X-Forwarded-Port`. The main one may differ between nodes.
    this.partition = `${site.config.site} ${localPort === site.services.mainPort() ? '' : localPort}${destinationOf(context, route)}`;
    this.ruleHeaders = location.requestHeadersSet;
    this.maxRanges = location.config.limits.ranges;
    this.#context = context;
    this.#route = route;
  }

  header(name: string): string | undefined {
    const { request } = this;
    if (name === 'accept-encoding' && asksForIdentity(this.#context, this.settings)) return 'identity';
    return forwardedValue(request, name, () => this.#context.site.isTrusted(peerAddress(request)));
  }

  send(request: Request): Promise<Reply> {
    return fetchFrom(this.#route, { ...this.#context, request }, this.request);
  }

  repeatedFor(request: Request): Exchange {
    return new RoutedExchange({ ...this.#context, request }, this.#route);
  }

  afterRules(reply: Reply): ReplyHeaders {
    const { location, site } = this.#context;
    const draft = { ...reply, headers: { ...reply.headers } };
    if (location.hasExpiry) applyExpiry(location.config, draft, site.services.clock.now());
    if (location.isConditional)
      location.editResponse(draft.headers, { ...conditionsOf(this.#context), reply: draft });
    return draft.headers;
  }

  isFiltered(reply: Reply): boolean {
    return replacerOf(this.#context, reply) !== undefined;
  }
}
