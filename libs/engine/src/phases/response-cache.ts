import {
  createAddressFilter,
  isRead,
  peerAddress,
  type AddressFilter,
  type CacheStatus,
  type Reply,
  type ReplyHeaders,
  type Request,
} from '@bellows/http';
import type { Config } from '@bellows/config';
import type { Exchange } from '@bellows/http-cache';
import { forwardedValue, type Route } from '@bellows/proxy';
import { applyExpiry } from '@bellows/rules';
import { conditionsOf, type RequestContext } from '../context.ts';
import type { RequestPhase } from '../pipeline.ts';
import { asksForIdentity, fetchFrom, startForwarding } from './proxy.ts';
import { replacerOf } from './replace.ts';

/** Answers from a stored response where `proxy.cache` is on, and otherwise fetches one that it may store. */
export const responseCache: RequestPhase = (site) => {
  if (!site.cachesResponses) return undefined;
  const { responses } = site.services;
  const isTrusted = createAddressFilter(site.config.proxy.trusted);
  return (context) => {
    const { route, request, location } = context;
    const isOn = route?.settingsUnder(location.config).cache;
    if (!route || (!isOn && isRead(request))) return undefined;
    startForwarding(context);
    const exchange = new RoutedExchange(context, route, isTrusted);
    // A POST to a path that is not cached may still name one that is.
    if (!isOn) return responses.forward(exchange);
    context.cacheStatus = exchange.status;
    return responses.handle(exchange);
  };
};

class RoutedExchange implements Exchange {
  readonly request: Request;
  readonly target: string;
  readonly settings: Config['proxy'];
  readonly partition: string;
  readonly ruleHeaders: readonly string[];
  readonly maxRanges: number;
  readonly status: CacheStatus = { result: 'miss' };
  readonly #context: RequestContext;
  readonly #route: Route;
  readonly #isTrusted: AddressFilter;

  constructor(context: RequestContext, route: Route, isTrusted: AddressFilter) {
    const { request, target, location, site } = context;
    const { localPort } = request.connection;
    this.request = request;
    this.target = target.sent + target.query;
    this.settings = route.settingsUnder(location.config);
    // The upstream learns the port from `X-Forwarded-Port`. The main one may differ between nodes.
    this.partition = `${site.config.site} ${localPort === site.services.mainPort() ? '' : localPort}`;
    this.ruleHeaders = location.requestHeadersSet;
    this.maxRanges = location.config.limits.ranges;
    this.#context = context;
    this.#route = route;
    this.#isTrusted = isTrusted;
  }

  header(name: string): string | undefined {
    const { request } = this;
    if (name === 'accept-encoding' && asksForIdentity(this.#context, this.settings)) return 'identity';
    return forwardedValue(request, name, () => this.#isTrusted(peerAddress(request)));
  }

  send(request: Request): Promise<Reply> {
    return fetchFrom(this.#route, { ...this.#context, request }, this.#isTrusted);
  }

  repeatedFor(request: Request): Exchange {
    return new RoutedExchange({ ...this.#context, request }, this.#route, this.#isTrusted);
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
