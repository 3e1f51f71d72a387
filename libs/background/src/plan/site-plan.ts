import { loadLocalRules } from '@bellows/apache';
import { allConfigs, type Config } from '@bellows/config';
import { hasSiteDictionary, usesSiteDictionary } from '@bellows/dictionary';
import { StatCache } from '@bellows/files';
import { createRouteFinder } from '@bellows/proxy';
import { RewriteList, RewriteMaps, RewriteState } from '@bellows/rewrite';
import {
  anonymousConditions,
  compileAliases,
  compileRedirects,
  isBinding,
  loadPathModules,
  otherNamesOf,
  requestFilterOf,
  RuleSet,
  type ConditionContext,
  type LocalRules,
  type PathModules,
  type Resource,
  type SiteContext,
} from '@bellows/rules';
import { DocumentRoot } from '@bellows/static';
import { SYSTEM_CLOCK, type Logger } from '@bellows/telemetry';
import { Mount } from './mount.ts';
import { Planner, type Reached } from './planner.ts';

/** What the rewrites do with an anonymous GET. */
function verdictOf(
  rewrites: RewriteList | undefined,
  conditions: () => ConditionContext,
): 'none' | 'rewritten' | 'refused' {
  try {
    const outcome = rewrites?.run(conditions(), new RewriteState());
    if (!outcome || outcome.kind === 'query') return 'none';
    return outcome.kind === 'answer' && outcome.status >= 400 ? 'refused' : 'rewritten';
  } catch {
    return 'refused';
  }
}

/** One site as its rules would serve it to an anonymous GET. */
export class SitePlan {
  readonly config: Config;
  /** Its root and its aliased folders. */
  readonly mounts: readonly Mount[];
  readonly hasSiteDictionary: boolean;
  readonly #context: SiteContext;
  readonly #rules: RuleSet<Planner>;
  readonly #rewrites: RewriteList | undefined;
  readonly #routeFor: ReturnType<typeof createRouteFinder>;
  readonly #redirect: ReturnType<typeof compileRedirects>;
  readonly #alias: ReturnType<typeof compileAliases>;

  constructor(config: Config, local: LocalRules | undefined, modules: PathModules, log: Logger) {
    const maps = new RewriteMaps(config);
    this.config = config;
    this.hasSiteDictionary = hasSiteDictionary(config);
    this.#context = { config, stats: new StatCache(), isTrusted: () => false, clock: SYSTEM_CLOCK, log };
    this.#rewrites = RewriteList.ofSite(config, maps);
    this.#rules = new RuleSet(
      config,
      (merged, unmet) =>
        new Planner(
          merged,
          unmet,
          RewriteList.ofRules(config, merged.rules, maps),
          requestFilterOf(merged, modules),
        ),
      local,
    );
    this.#routeFor = createRouteFinder(config.routes);
    this.#redirect = compileRedirects(config.redirects);
    this.#alias = compileAliases(config.aliases);
    this.mounts = [{ prefix: '', to: config.root }, ...config.aliases].flatMap(({ prefix, to }) =>
      prefix === undefined || to === undefined ? [] : [this.#mount(prefix.replace(/\/$/, ''), to)],
    );
  }

  /** The mounts that may hold the file for this URL path, each with the path within it. */
  locate(url: string): [Mount, path: string][] {
    return this.mounts
      .filter(({ prefix }) => url.startsWith(`${prefix}/`))
      .map((mount) => [mount, url.slice(mount.prefix.length)]);
  }

  /** Whether the rules keep the page at this URL path out of a site dictionary. It need not be a file. */
  excludesPage(url: string, source: 'static' | 'dynamic'): boolean {
    const { root } = this.config;
    const mapped = this.#alias(url) ?? (root === undefined ? undefined : { root, path: url });
    const resource = { method: 'GET', path: url, file: mapped && mapped.root + mapped.path };
    const planner = this.#plannerFor(resource);
    const conditions = (): ConditionContext => anonymousConditions(this.#context, resource);
    return (
      planner.isGuarded ||
      planner.filter?.hides(url) !== undefined ||
      !usesSiteDictionary(planner.config) ||
      !planner.config.compression[source].enabled ||
      planner.isExempt(conditions()) ||
      [this.#rewrites, planner.rewrites].some((rewrites) => verdictOf(rewrites, conditions) === 'refused')
    );
  }

  #plannerFor(resource: Resource): Planner {
    return this.#rules.configFor(resource, undefined, () => anonymousConditions(this.#context, resource));
  }

  #mount(prefix: string, folder: string): Mount {
    const { config } = this;
    const root = new DocumentRoot(config, { root: folder, linksOutside: config.static.linksOutside });
    const resourceAt = (path: string): Resource => ({
      method: 'GET',
      path: prefix + path,
      file: folder + path,
    });
    return new Mount(config.site, prefix, root, {
      plannerFor: (path) => this.#plannerFor(resourceAt(path)),
      reach: (path, planner) => this.#reach(resourceAt(path), root, path, planner),
    });
  }

  #reach(resource: Resource, root: DocumentRoot, path: string, own: Planner): Reached | undefined {
    const target = { path: resource.path, query: '' };
    const conditions = (): ConditionContext => anonymousConditions(this.#context, resource);
    if (own.filter?.hides(resource.path) || !own.policy.isServed(path)) return undefined;
    if (own.isScript(path) || this.#routeFor(resource.path)?.to.length) return undefined;
    if (this.#redirect(target, conditions) ?? own.redirect(target, conditions)) return undefined;
    const verdicts = [
      verdictOf(this.#rewrites, () => anonymousConditions(this.#context, { ...resource, file: undefined })),
      verdictOf(own.rewrites, conditions),
    ];
    const real = verdicts.includes('refused') ? undefined : root.resolve(path);
    if (real === undefined || own.isScript(real)) return undefined;

    const file = { root: root.boundary.root, path };
    const others =
      this.#rules.isEmpty && !own.filter ? [] : otherNamesOf(resource, file, real, this.config.root);
    if (others.some((other) => this.#plannerFor(other).filter?.hides(other.path))) return undefined;
    const isGuarded = [resource, ...others].some((each) => {
      const planner = each === resource ? own : this.#plannerFor(each);
      return planner.isGuarded && isBinding(each, planner.config, own.config);
    });
    return { path, url: resource.path, isGuarded, isRewritten: verdicts.includes('rewritten'), conditions };
  }
}

export async function planSites(top: Config, log: Logger): Promise<SitePlan[]> {
  const localRules = await loadLocalRules(top, log);
  const modules = await loadPathModules(top);
  return allConfigs(top).map((config) => new SitePlan(config, localRules(config), modules, log));
}
