import { localRulesOf } from '@bellows/apache/local-rules';
import { requirementOf, restrictsReading } from '@bellows/auth/gate';
import { bestRecipe, enabledCodings, type Recipe } from '@bellows/codec/codings';
import type { Config } from '@bellows/config/config';
import { allConfigs } from '@bellows/config/sites';
import { hasLifetime } from '@bellows/dictionary/family';
import { createRouteFinder } from '@bellows/proxy/route-paths';
import { makesPrivate } from '@bellows/rules/headers';
import { compileRedirects } from '@bellows/rules/mapping';
import { isBinding, otherNamesOf } from '@bellows/rules/other-names';
import { RuleBook, type LocalRules } from '@bellows/rules/rule-book';
import type { Mount, Plan } from '@bellows/static/background/inventory';
import { mayStoreFile } from '@bellows/static/may-store';
import { createPolicy, type Policy } from '@bellows/static/policy';
import { createScriptFilter } from '@bellows/static/scripts';
import { Site } from '@bellows/static/site';

const NOTHING: Plan = { recipes: [] };

/** What one combination of rules calls for. */
class Planner {
  readonly config: Config;
  readonly policy: Policy;
  readonly isScript: (path: string) => boolean;
  readonly redirect: ReturnType<typeof compileRedirects>;
  readonly isGuarded: boolean;
  /** Conditions cannot be judged without a request, so any such rule counts. Requests then fill the cache. */
  readonly #mayBePrivate: boolean;
  /** Shared by every file, of which there may be a great many. */
  readonly #recipes: Record<'ordinary' | 'large', Recipe[]>;

  constructor(config: Config) {
    const { compression } = config;
    const recipesFor = (size: number): Recipe[] =>
      enabledCodings(compression).map((coding) => bestRecipe(compression, coding, size));
    this.config = config;
    this.policy = createPolicy(config);
    this.isScript = createScriptFilter(config);
    this.redirect = compileRedirects(config.redirects);
    this.isGuarded = restrictsReading(requirementOf(config));
    this.#mayBePrivate = config.headers.some(makesPrivate);
    this.#recipes = { ordinary: recipesFor(0), large: recipesFor(Infinity) };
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
      hasLifetime({ 'cache-control': compression.cacheControl ?? control ?? '' });
    return {
      recipes: this.#recipes[size > compression.largeSize ? 'large' : 'ordinary'],
      offer: isOffered ? { config, url } : undefined,
    };
  }
}

function mountsOfSite(config: Config, local: LocalRules | undefined): Mount[] {
  const book = new RuleBook(config, (merged) => new Planner(merged), local);
  const routeFor = createRouteFinder(config.routes);
  const redirect = compileRedirects(config.redirects);
  return [{ prefix: '', to: config.root }, ...config.aliases].flatMap(({ prefix, to: root }): Mount[] => {
    if (prefix === undefined || root === undefined) return [];
    const start = prefix.replace(/\/$/, '');
    const site = new Site(config, { root, linksOutside: config.static.linksOutside });
    const plan: Mount['plan'] = (path, size) => {
      const place = { method: 'GET', path: start + path, file: root + path };
      const own = book.scopeFor(place);
      if (own.policy.decline(path, size) || own.isScript(path)) return NOTHING;
      // No GET would be answered with the file.
      const target = { path: place.path, query: '' };
      const isRouted = Boolean(routeFor(place.path)?.to.length);
      if (isRouted || (redirect(target) ?? own.redirect(target))) return NOTHING;
      const real = site.resolve(path);
      if (real === undefined || own.isScript(real)) return NOTHING;

      const others = book.isEmpty ? [] : otherNamesOf(place, { root, path }, real, config.root);
      const isGuarded = [place, ...others].some((each) => {
        const scope = each === place ? own : book.scopeFor(each);
        return scope.isGuarded && isBinding(each, scope.config, own.config);
      });
      return own.plan(path, size, place.path, isGuarded);
    };
    return [{ site, label: config.site.trim() + start, plan }];
  });
}

/** Every site's root and aliased folders, each file planned as the rules would serve it to a GET. */
export async function mountsOf(top: Config): Promise<Mount[]> {
  const mounts = allConfigs(top).map(async (config) => mountsOfSite(config, await localRulesOf(config)));
  return (await Promise.all(mounts)).flat();
}
