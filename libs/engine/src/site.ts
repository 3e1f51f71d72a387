import type { Config, Rule } from '@bellows/config';
import { SentResponses, type Request } from '@bellows/http';
import { Router } from '@bellows/proxy';
import { compileAliases, RuleSet, type LocalRulesFactory, type Mapped, type Resource } from '@bellows/rules';
import { LocationConfig } from './location-config.ts';
import type { WorkerServices } from './services.ts';

export interface SiteOptions {
  /** Reads `.htaccess` files. */
  readonly localRules?: LocalRulesFactory;
  /** Whether a host application passes its own responses to `Engine.filter`. */
  readonly isMiddleware?: boolean;
}

/** One site's settings, rules and routes. */
export class Site {
  readonly config: Config;
  readonly services: WorkerServices;
  readonly rules: RuleSet<LocationConfig>;
  /** Undefined for a site without upstreams. */
  readonly router: Router | undefined;
  readonly isMiddleware: boolean;
  readonly hasFiles: boolean;
  /** Whether content may come from an upstream or from the host application. */
  readonly hasApplication: boolean;
  /** Whether `proxy.cache` is on for any of its paths. */
  readonly cachesResponses: boolean;
  readonly sentResponses = new SentResponses();
  readonly #hasLocalRules: boolean;
  readonly #alias: ReturnType<typeof compileAliases>;

  constructor(config: Config, services: WorkerServices, { localRules, isMiddleware = false }: SiteOptions) {
    const local = localRules?.(config);
    const hasUpstreams = config.upstream !== undefined || config.routes.length > 0;
    this.config = config;
    this.services = services;
    this.rules = new RuleSet(config, (merged) => new LocationConfig(merged, services), local);
    this.router = hasUpstreams ? new Router(config, services) : undefined;
    this.isMiddleware = isMiddleware;
    this.hasFiles = config.root !== undefined || config.aliases.length > 0;
    this.hasApplication = hasUpstreams || isMiddleware;
    this.cachesResponses =
      hasUpstreams &&
      [config.proxy, ...config.rules.map(({ proxy }) => proxy), ...config.routes].some((each) => each?.cache);
    this.#hasLocalRules = local !== undefined;
    this.#alias = compileAliases(config.aliases);
  }

  /** Whether the site's own settings or one of its rules pass the test. An `.htaccess` file may hold anything. */
  uses(test: (settings: Rule) => unknown): boolean {
    return this.#hasLocalRules || [this.config, ...this.config.rules].some(test);
  }

  /** Maps a URL path to a folder and a path within it, by the aliases or the root. */
  map(path: string): Mapped | undefined {
    const { root } = this.config;
    return this.#alias(path) ?? (root === undefined ? undefined : { root, path });
  }

  /** The settings for a resource of this request. */
  locationOf(resource: Resource, { recorder }: Request): LocationConfig {
    if (this.rules.isEmpty) return this.rules.base;
    const location = this.rules.configFor(resource);
    // Which `.htaccess` files apply depends only on the file.
    if (this.#hasLocalRules)
      recorder?.dependOn(() => this.rules.configFor(resource) === location, `rules ${resource.file}`);
    return location;
  }
}
