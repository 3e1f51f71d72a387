import { Pattern, type RouteSettings } from '@bellows/config';
import { isUnder } from '@bellows/http';

/** The paths that one route matches. */
export class RoutePaths {
  readonly prefix: string | undefined;
  readonly pattern: Pattern | undefined;
  readonly #except: readonly string[];

  constructor({ prefix, pattern, except }: Pick<RouteSettings, 'prefix' | 'pattern' | 'except'>) {
    this.prefix = prefix;
    this.pattern = pattern === undefined ? undefined : new Pattern(pattern, 'd');
    this.#except = except;
  }

  has(path: string): boolean {
    const isCovered = this.prefix === undefined ? this.pattern?.exec(path) : isUnder(path, this.prefix);
    return Boolean(isCovered) && !this.excepts(path);
  }

  excepts(path: string): boolean {
    return this.#except.some((prefix) => isUnder(path, prefix));
  }
}

/** Finds the settings of the route that matches a path, without creating any upstream. */
export function createRouteFinder(
  routes: readonly RouteSettings[],
): (path: string) => RouteSettings | undefined {
  const compiled = routes.map((route) => ({ route, paths: new RoutePaths(route) }));
  return (path) => compiled.find(({ paths }) => paths.has(path))?.route;
}
