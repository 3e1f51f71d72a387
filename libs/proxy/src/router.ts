import { upstreamAddress, type Config, type UpstreamAddress } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import { HttpError } from '@bellows/http';
import { Route } from './route.ts';
import type { ProxyServices } from './upstream.ts';

/** Each has connections of its own, so the number is limited. */
const MAX_NAMED_ROUTES = 2000;

/** One site's routes. */
export class Router {
  /** The route for requests that match neither a route nor a file. */
  readonly fallback: Route | undefined;
  /** Whether `to: off` or `except` keeps some path from the upstreams. */
  readonly excludesPaths: boolean;
  readonly #routes: readonly Route[];
  readonly #named = new Map<string, Route>();
  readonly #byList = new WeakMap<UpstreamAddress[], Route>();
  readonly #config: Config;
  readonly #services: ProxyServices;

  constructor(config: Config, services: ProxyServices) {
    this.#config = config;
    this.#services = services;
    this.#routes = config.routes.map((route) => new Route(route, config, services));
    this.fallback = config.upstream?.length
      ? new Route({ prefix: '/', except: [], to: config.upstream }, config, services)
      : undefined;
    this.excludesPaths = config.routes.some(({ to, except }) => to.length === 0 || except.length > 0);
  }

  /** The first route that matches. */
  routeFor(path: string): Route | undefined {
    return this.#routes.find((route) => route.paths.has(path));
  }

  /** The route to upstreams that a handler or a rewrite names, made on first use. A URL must not come from a request. Paths go there as they are given. */
  routeTo(upstreams: UpstreamAddress[] | string): Route {
    if (typeof upstreams === 'string')
      return this.#namedRoute(upstreams, () => [upstreamAddress.read(upstreams)]);
    let route = this.#byList.get(upstreams);
    if (!route)
      this.#byList.set(upstreams, (route = this.#namedRoute(JSON.stringify(upstreams), () => upstreams)));
    return route;
  }

  #namedRoute(key: string, addresses: () => UpstreamAddress[]): Route {
    const known = this.#named.get(key);
    if (known) return known;
    try {
      if (this.#named.size >= MAX_NAMED_ROUTES)
        throw new Error(`handlers and rewrites name more than ${MAX_NAMED_ROUTES} upstreams`);
      const settings = { except: [], to: addresses(), mergeSlashes: false, normalizeEscapes: false };
      const route = new Route(settings, this.#config, this.#services);
      this.#named.set(key, route);
      return route;
    } catch (error) {
      this.#services.telemetry.log.warnThrottled(
        'route',
        `A request cannot be proxied: ${errorMessage(error)}`,
      );
      throw new HttpError(500);
    }
  }

  /** Whether `path` must not reach the upstream of `route`. */
  excludes(route: Route, path: string): boolean {
    const other = this.routeFor(path);
    return other ? !other.balancer : route.paths.excepts(path);
  }
}
