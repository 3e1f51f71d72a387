import { bestRecipe, enabledCodings, type Recipe } from '@bellows/codec/codings';
import type { Config } from '@bellows/config/config';
import { hasLifetime } from '@bellows/dictionary/family';
import { RuleBook } from '@bellows/rules/rule-book';
import type { Mount } from '@bellows/static/background/inventory';
import { createPolicy } from '@bellows/static/policy';
import { Site } from '@bellows/static/site';

function planner(config: Config): Mount['plan'] {
  const { compression, dictionary } = config;
  const policy = createPolicy(config);
  const recipesFor = (size: number): Recipe[] =>
    enabledCodings(compression).map((coding) => bestRecipe(compression, coding, size));
  // Shared by every file, of which there may be a great many.
  const [ordinary, large] = [recipesFor(0), recipesFor(Infinity)];
  return (path, size) => {
    if (policy.decline(path, size)) return { recipes: [] };
    const isOffered =
      dictionary.enabled &&
      size <= dictionary.maxSize &&
      hasLifetime({ 'cache-control': compression.cacheControl ?? policy.cacheControl(path) ?? '' });
    return {
      recipes: size > compression.largeSize ? large : ordinary,
      offer: isOffered ? { config, url: path } : undefined,
    };
  };
}

/** The folders to keep warm, each file as the rules would serve it to a GET. */
export function mountsOf(config: Config): Mount[] {
  const { root } = config;
  if (root === undefined) return [];
  const book = new RuleBook(config, planner);
  const site = new Site(config, { root, linksOutside: config.static.linksOutside });
  return [{ site, label: '', plan: (path, size) => book.scopeFor({ method: 'GET', path })(path, size) }];
}
