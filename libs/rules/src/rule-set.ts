import { ADDITIVE, merge, type Config, type Rule } from '@bellows/config';
import { LRUCache } from 'lru-cache';
import { compileMatcher, rankOf, type Resource } from './matchers.ts';

/** How many compiled combinations of rules are cached. */
const MAX_COMBINATIONS = 1000;

/** Keys of a rule that also exist in `Config` with another meaning, and so are not merged. */
const NOT_SETTINGS = ['file', 'redirects'];

export interface CompiledRule {
  readonly id: number;
  readonly rank: number;
  readonly rule: Rule;
  readonly matches: (resource: Resource) => boolean;
}

/** Returns the `.htaccess` rules of the file's ancestor folders. */
export type LocalRules = (file: string) => CompiledRule[];

/** Returns undefined for a site whose folders have no rules of their own. */
export type LocalRulesFactory = (site: Config) => LocalRules | undefined;

let lastId = 0;

export function compileRule(rule: Rule): CompiledRule {
  return { id: ++lastId, rank: rankOf(rule), rule, matches: compileMatcher(rule) };
}

/** Finds the settings for a request. Each combination of rules is merged and compiled once. */
export class RuleSet<Compiled extends object> {
  readonly base: Compiled;
  readonly #config: Config;
  readonly #compile: (config: Config) => Compiled;
  readonly #local: LocalRules | undefined;
  readonly #entries: readonly CompiledRule[];
  readonly #combinations = new LRUCache<string, Compiled>({ max: MAX_COMBINATIONS });

  /** `compile` gets the merged settings, whose `rules` and `redirects` are those of the rules that matched. */
  constructor(config: Config, compile: (config: Config) => Compiled, local?: LocalRules) {
    this.#local = local;
    this.#config = { ...config, rules: [], redirects: [] };
    this.#compile = compile;
    this.#entries = config.rules.map(compileRule).sort((a, b) => a.rank - b.rank);
    this.base = compile(this.#config);
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0 && !this.#local;
  }

  configFor(resource: Resource): Compiled {
    const local = resource.file === undefined ? [] : (this.#local?.(resource.file) ?? []);
    const all =
      local.length === 0 ? this.#entries : [...this.#entries, ...local].sort((a, b) => a.rank - b.rank);
    const matched = all.filter((entry) => entry.matches(resource));
    if (matched.length === 0) return this.base;
    const key = matched.map(({ id }) => id).join();
    let compiled = this.#combinations.get(key);
    if (!compiled)
      this.#combinations.set(key, (compiled = this.#compile(matched.reduce(apply, this.#config))));
    return compiled;
  }
}

function apply(config: Config, { rule }: CompiledRule): Config {
  const changes = Object.fromEntries(Object.entries(rule).filter(([name]) => !NOT_SETTINGS.includes(name)));
  return {
    ...merge(config, changes, ADDITIVE),
    rules: [...config.rules, rule],
    redirects: [...(rule.redirects ?? []), ...config.redirects],
  };
}
