import type { Config } from '@bellows/config';
import { Route } from './route.ts';
import type { ProxyServices } from './upstream.ts';

/** One site's routes. */
export class Router {
  /** The route for requests that match neither a route nor a file. */
  readonly fallback: Route | undefined;
  /** Whether `to: off` or `except` keeps some path from the upstreams. */
  readonly excludesPaths: boolean;
  readonly #routes: readonly Route[];

  constructor(config: Config, services: ProxyServices) {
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

  /** Whether `path` must not reach the upstream of `route`. */
  excludes(route: Route, path: string): boolean {
    const other = this.routeFor(path);
    return other ? !other.balancer : route.paths.excepts(path);
  }
}
