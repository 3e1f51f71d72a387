import { loadLocalRules } from '@bellows/apache';
import { requirementOf, restrictsReading } from '@bellows/auth';
import { bestPreset, enabledCodings, type Preset } from '@bellows/codec';
import { allConfigs, type Config, type Rule } from '@bellows/config';
import { hasLifetime } from '@bellows/dictionary';
import { StatCache } from '@bellows/files';
import { createRouteFinder } from '@bellows/proxy';
import { RewriteList, RewriteMaps, RewriteState } from '@bellows/rewrite';
import {
  anonymousConditions,
  compileRedirects,
  isBinding,
  makesPrivate,
  mayRestrictOthers,
  otherNamesOf,
  RuleSet,
  type ConditionContext,
  type LocalRules,
  type Resource,
} from '@bellows/rules';
import {
  createPolicy,
  createScriptFilter,
  DocumentRoot,
  mayStoreFile,
  type FilePolicy,
} from '@bellows/static';
import { SYSTEM_CLOCK, type Logger } from '@bellows/telemetry';
import type { Mount, Plan } from './inventory.ts';

const NOTHING: Plan = { presets: [] };

/** Plans the variants for files under one combination of rules. */
class Planner {
  readonly config: Config;
  readonly policy: FilePolicy;
  readonly isScript: (path: string) => boolean;
  readonly redirect: ReturnType<typeof compileRedirects>;
  readonly rewrites: RewriteList | undefined;
  readonly isGuarded: boolean;
  /**
   * Conditions cannot be evaluated without a request, so any rule that may make a response private counts. Such
   * files are compressed on demand.
   */
  readonly #mayBePrivate: boolean;
  /** Shared by every file, of which there may be a great many. */
  readonly #presets: Record<'ordinary' | 'large', Preset[]>;

  constructor(config: Config, unmet: readonly Rule[], rewrites: RewriteList | undefined) {
    const { compression } = config;
    const presetsFor = (size: number): Preset[] =>
      enabledCodings(compression).map((coding) => bestPreset(compression, coding, size));
    this.config = config;
    this.policy = createPolicy(config);
    this.isScript = createScriptFilter(config);
    this.redirect = compileRedirects(config.redirects);
    this.rewrites = rewrites;
    this.isGuarded = restrictsReading(requirementOf(config)) || unmet.some(mayRestrictOthers);
    this.#mayBePrivate = [config, ...unmet].some(({ headers }) => headers?.some(makesPrivate));
    this.#presets = { ordinary: presetsFor(0), large: presetsFor(Infinity) };
  }

  plan(path: string, size: number, url: string, isGuarded: boolean): Plan {
    const { config, policy } = this;
    const { compression, dictionary } = config;
    const isPrivate = isGuarded || this.#mayBePrivate;
    const control = policy.cacheControl(path);
    if (!mayStoreFile(config, { method: 'GET', headers: {}, isPrivate }, policy.typeOf(path), control))
      return NOTHING;
    const isOffered =
      dictionary.enabled &&
      !isPrivate &&
      config.replace.use.length === 0 &&
      size <= dictionary.maxSize &&
      hasLifetime({ 'cache-control': compression.cacheControl ?? control ?? '' }, Date.now());
    return {
      presets: this.#presets[size > compression.largeSize ? 'large' : 'ordinary'],
      offer: isOffered ? { config, url } : undefined,
    };
  }
}

/** Whether the rewrites answer an anonymous GET with an error. */
function refuses(rewrites: RewriteList | undefined, conditions: () => ConditionContext): boolean {
  try {
    const outcome = rewrites?.run(conditions(), new RewriteState());
    return outcome?.kind === 'answer' && outcome.status >= 400;
  } catch {
    return true;
  }
}

function mountsOfSite(config: Config, local: LocalRules | undefined, log: Logger): Mount[] {
  const maps = new RewriteMaps(config);
  const rewrites = RewriteList.ofSite(config, maps);
  const rules = new RuleSet(
    config,
    (merged, unmet) => new Planner(merged, unmet, RewriteList.ofRules(config, merged.rules, maps)),
    local,
  );
  const site = { config, stats: new StatCache(), isTrusted: () => false, clock: SYSTEM_CLOCK, log };
  const conditionsFor = (resource: Resource) => (): ConditionContext => anonymousConditions(site, resource);
  const plannerFor = (resource: Resource): Planner =>
    rules.configFor(resource, undefined, conditionsFor(resource));
  const routeFor = createRouteFinder(config.routes);
  const redirect = compileRedirects(config.redirects);
  return [{ prefix: '', to: config.root }, ...config.aliases].flatMap(({ prefix, to: root }): Mount[] => {
    if (prefix === undefined || root === undefined) return [];
    const start = prefix.replace(/\/$/, '');
    const documentRoot = new DocumentRoot(config, { root, linksOutside: config.static.linksOutside });
    const plan: Mount['plan'] = (path, size) => {
      const resource = { method: 'GET', path: start + path, file: root + path };
      const own = plannerFor(resource);
      if (own.policy.decline(path, size) || own.isScript(path)) return NOTHING;
      // Skip files that a route, a redirect or a rewrite makes unreachable.
      const target = { path: resource.path, query: '' };
      const isRouted = Boolean(routeFor(resource.path)?.to.length);
      const conditions = conditionsFor(resource);
      if (isRouted || (redirect(target, conditions) ?? own.redirect(target, conditions))) return NOTHING;
      if (
        refuses(rewrites, conditionsFor({ ...resource, file: undefined })) ||
        refuses(own.rewrites, conditions)
      )
        return NOTHING;
      const real = documentRoot.resolve(path);
      if (real === undefined || own.isScript(real)) return NOTHING;

      const others = rules.isEmpty ? [] : otherNamesOf(resource, { root, path }, real, config.root);
      const isGuarded = [resource, ...others].some((each) => {
        const planner = each === resource ? own : plannerFor(each);
        return planner.isGuarded && isBinding(each, planner.config, own.config);
      });
      return own.plan(path, size, resource.path, isGuarded);
    };
    return [{ root: documentRoot, label: config.site.trim() + start, plan }];
  });
}

/** Every site's root and aliased folders, each file planned as the rules would serve it to a GET. */
export async function mountsOf(top: Config, log: Logger): Promise<Mount[]> {
  const localRules = await loadLocalRules(top, log);
  return allConfigs(top).flatMap((config) => mountsOfSite(config, localRules(config), log));
}
