import { anyLayer, handlersIn, type Config, type Rule } from '@bellows/config';
import { hasSiteDictionary, SiteDictionaries } from '@bellows/dictionary';
import { StatCache } from '@bellows/files';
import {
  createAddressFilter,
  SentResponses,
  type AddressFilter,
  type Recorder,
  type Request,
} from '@bellows/http';
import { Router } from '@bellows/proxy';
import { RewriteList, RewriteMaps } from '@bellows/rewrite';
import {
  compileAliases,
  compileRedirects,
  compileVariables,
  RuleSet,
  spellingsOf,
  type ConditionContext,
  type LocalRules,
  type LocalRulesFactory,
  type Mapped,
  type PathModules,
  type Resource,
  type SiteContext,
  type Spellings,
} from '@bellows/rules';
import type { Clock, Logger } from '@bellows/telemetry';
import { LocationConfig } from './location-config.ts';
import type { WorkerServices } from './services.ts';

export interface SiteOptions {
  /** Reads `.htaccess` files. */
  readonly localRules?: LocalRulesFactory;
  readonly pathModules?: PathModules;
  /** Whether a host application passes its own responses to `Engine.filter`. */
  readonly isMiddleware?: boolean;
}

const namesHandler = (settings: Rule): boolean => handlersIn(settings).length > 0;

/** One site's settings, rules and routes. */
export class Site implements SiteContext {
  readonly config: Config;
  readonly services: WorkerServices;
  readonly stats: StatCache;
  readonly spellings: Spellings | undefined;
  readonly isTrusted: AddressFilter;
  readonly clock: Clock;
  readonly log: Logger;
  readonly rewrites: RewriteList | undefined;
  readonly redirect: ReturnType<typeof compileRedirects>;
  /** The site's own steps that come before its rewrites. */
  readonly setVariables: (conditions: ConditionContext) => void;
  readonly rules: RuleSet<LocationConfig>;
  /** Undefined for a site without upstreams. */
  readonly router: Router | undefined;
  readonly isMiddleware: boolean;
  readonly hasFiles: boolean;
  readonly hasRateLimits: boolean;
  /** Whether content may come from an upstream or from the host application. */
  readonly hasApplication: boolean;
  /** Whether `proxy.cache` is on for any of its paths. */
  readonly cachesResponses: boolean;
  /** Whether paths are resolved in Apache's steps: with `PATH_INFO`, and with a subrequest for each index file. */
  readonly hasSubrequests: boolean;
  /** Whether variables are needed to route a request: for `no-proxy`, or for `proxy.interpolate`. */
  readonly routesByVariables: boolean;
  /** Set if `dictionary.site` is on for any of its paths. */
  readonly dictionaries: SiteDictionaries | undefined;
  readonly sentResponses = new SentResponses();
  readonly #local: LocalRules | undefined;
  readonly #alias: ReturnType<typeof compileAliases>;

  constructor(
    config: Config,
    services: WorkerServices,
    { localRules, pathModules = {}, isMiddleware = false }: SiteOptions,
  ) {
    const maps = new RewriteMaps(config);
    this.config = config;
    this.stats = new StatCache(config.static.revalidate);
    this.spellings = spellingsOf(config, pathModules, this.stats);
    this.#local = localRules?.(config, this.stats);
    const hasUpstreams =
      config.upstream !== undefined ||
      config.routes.length > 0 ||
      this.uses((settings) => namesHandler(settings) || settings.rewrites?.some(({ proxy }) => proxy));
    this.hasSubrequests =
      config.routes.some(({ to }) => to.some(({ protocol }) => protocol === 'fcgi')) ||
      this.uses(
        (settings) =>
          namesHandler(settings) ||
          settings.rewrites?.length ||
          settings.static?.multiViews ||
          settings.static?.index?.some((name) => name.startsWith('/')),
      );
    this.isTrusted = createAddressFilter(config.proxy.trusted);
    this.clock = services.clock;
    this.log = services.telemetry.log;
    this.rewrites = RewriteList.ofSite(config, maps);
    this.redirect = compileRedirects(config.redirects);
    this.setVariables = compileVariables(config.variables.filter(({ late }) => !late));
    this.services = services;
    this.rules = new RuleSet(
      config,
      (merged, unmet) => new LocationConfig(merged, unmet, { config, maps, pathModules }, services),
      this.#local,
    );
    this.router = hasUpstreams ? new Router(config, services) : undefined;
    // Their health checks and metrics start now, and not at their first request.
    for (const layer of [config, ...config.rules])
      for (const servers of [...handlersIn(layer), ...(layer.rewrites ?? []).map(({ upstream }) => upstream)])
        if (servers) this.router?.routeTo(servers);
    this.isMiddleware = isMiddleware;
    this.hasFiles =
      config.root !== undefined ||
      config.aliases.length > 0 ||
      config.rewrites.some(({ as }) => as === 'disk');
    this.hasRateLimits = anyLayer(config, ({ rateLimit }) => rateLimit);
    this.hasApplication = hasUpstreams || isMiddleware;
    this.cachesResponses =
      hasUpstreams &&
      [config.proxy, ...config.rules.map(({ proxy }) => proxy), ...config.routes].some((each) => each?.cache);
    this.routesByVariables =
      hasUpstreams &&
      ([config.proxy, ...config.routes].some(({ interpolate }) => interpolate) ||
        /no-proxy/i.test(JSON.stringify([config.variables, config.rewrites])));
    this.dictionaries = hasSiteDictionary(config) ? new SiteDictionaries(config.site, services) : undefined;
    this.#alias = compileAliases(config.aliases);
  }

  /** Whether the site's own settings or one of its rules pass the test. An `.htaccess` file may hold anything. */
  uses(test: (settings: Rule) => unknown): boolean {
    return this.#local !== undefined || [this.config, ...this.config.rules].some(test);
  }

  /** Maps a URL path to a folder and a path within it, by the aliases or the root. */
  map(path: string): Mapped | undefined {
    const { root } = this.config;
    return this.#alias(path) ?? (root === undefined ? undefined : { root, path });
  }

  /** As `map`, with the path in the letter case that it has on disk where `ignoreCase` is set. */
  locate(request: Request, path: string): Mapped | undefined {
    const mapped = this.map(path);
    return mapped && this.spellings
      ? { ...mapped, path: this.spellings.find(request, mapped.root, mapped.path) }
      : mapped;
  }

  /** The settings for a resource of this request. `conditions` is called if a rule has a `when`. */
  locationOf(
    resource: Resource,
    { recorder, receivedAt }: Request,
    conditions: () => ConditionContext,
  ): LocationConfig {
    if (this.rules.isEmpty) return this.rules.base;
    const { file } = resource;
    if (recorder && this.#local && file !== undefined)
      this.#dependOnRules(recorder, this.#local, file, receivedAt);
    return this.rules.configFor(resource, receivedAt, conditions);
  }

  /** Which `.htaccess` files apply depends only on the folder. A file's becoming a folder is noted with its `stat`. */
  #dependOnRules(recorder: Recorder, local: LocalRules, file: string, since: number): void {
    const rules = local(file, since);
    const folder = file.slice(0, file.lastIndexOf('/') + 1);
    const path = this.stats.isFolder(file, since) ? file : folder;
    recorder.dependOn((receivedAt) => local(path, receivedAt) === rules, `rules ${path}`);
  }
}
