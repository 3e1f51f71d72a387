import { localRulesOf } from '@bellows/apache/local-rules';
import { requirementOf } from '@bellows/auth/gate';
import { bestRecipe, enabledCodings, type Recipe } from '@bellows/codec/codings';
import type { Config } from '@bellows/config/config';
import { allConfigs } from '@bellows/config/sites';
import { hasLifetime } from '@bellows/dictionary/family';
import { RuleBook } from '@bellows/rules/rule-book';
import type { Mount, Plan } from '@bellows/static/background/inventory';
import { createPolicy } from '@bellows/static/policy';
import { Site } from '@bellows/static/site';

function planner(config: Config): (path: string, size: number, url: string) => Plan {
  const { compression, dictionary } = config;
  const policy = createPolicy(config);
  const recipesFor = (size: number): Recipe[] =>
    enabledCodings(compression).map((coding) => bestRecipe(compression, coding, size));
  // Shared by every file, of which there may be a great many.
  const [ordinary, large] = [recipesFor(0), recipesFor(Infinity)];
  const mayOffer = dictionary.enabled && !requirementOf(config) && config.replace.use.length === 0;
  return (path, size, url) => {
    if (policy.decline(path, size)) return { recipes: [] };
    const isOffered =
      mayOffer &&
      size <= dictionary.maxSize &&
      hasLifetime({ 'cache-control': compression.cacheControl ?? policy.cacheControl(path) ?? '' });
    return {
      recipes: size > compression.largeSize ? large : ordinary,
      offer: isOffered ? { config, url } : undefined,
    };
  };
}

/** Every site's root and aliased folders, each file planned as the rules would serve it to a GET. */
export async function mountsOf(top: Config): Promise<Mount[]> {
  const configs = allConfigs(top);
  const locals = await Promise.all(configs.map(localRulesOf));
  return configs.flatMap((config, index) => {
    const book = new RuleBook(config, planner, locals[index]);
    const folders = [{ prefix: '', to: config.root }, ...config.aliases];
    return folders.flatMap(({ prefix, to: root }): Mount[] => {
      if (prefix === undefined || root === undefined) return [];
      const start = prefix.replace(/\/$/, '');
      const site = new Site(config, { root, linksOutside: config.static.linksOutside });
      const plan: Mount['plan'] = (path, size) =>
        book.scopeFor({ method: 'GET', path: start + path, file: root + path })(path, size, start + path);
      return [{ site, label: config.site.trim() + start, plan }];
    });
  });
}
