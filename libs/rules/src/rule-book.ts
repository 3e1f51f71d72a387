import type { Config, Rule } from '@bellows/config/config';
import { ADDITIVE } from '@bellows/config/sites';
import { merge } from '@bellows/config/tree';
import { LRUCache } from 'lru-cache';
import { compileMatcher, rankOf, type Place } from './matchers.ts';

/** Distinct combinations of rules that stay compiled. */
const MAX_SCOPES = 1000;

/** The only keys of a rule that are also a `Config`'s, with another meaning. */
const NOT_SETTINGS = ['file', 'redirects'];

export interface Entry {
  readonly id: number;
  readonly rank: number;
  readonly rule: Rule;
  readonly matches: (place: Place) => boolean;
}

/** The rules that folders on the way to this file bring with them. */
export type LocalRules = (file: string) => Entry[];

let entries = 0;

export function entryOf(rule: Rule): Entry {
  return { id: entries++, rank: rankOf(rule), rule, matches: compileMatcher(rule) };
}

/** Finds the settings for a request. Each combination of rules is merged and compiled once. */
export class RuleBook<Scope extends object> {
  readonly base: Scope;
  readonly #config: Config;
  readonly #compile: (config: Config) => Scope;
  readonly #local: LocalRules | undefined;
  readonly #entries: readonly Entry[];
  readonly #scopes = new LRUCache<string, Scope>({ max: MAX_SCOPES });

  /** `compile` gets the merged settings, whose `rules` and `redirects` are those of the rules that matched. */
  constructor(config: Config, compile: (config: Config) => Scope, local?: LocalRules) {
    this.#local = local;
    this.#config = { ...config, rules: [], redirects: [] };
    this.#compile = compile;
    this.#entries = config.rules.map(entryOf).sort((a, b) => a.rank - b.rank);
    this.base = compile(this.#config);
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0 && !this.#local;
  }

  scopeFor(place: Place): Scope {
    const local = place.file === undefined ? [] : (this.#local?.(place.file) ?? []);
    const all =
      local.length === 0 ? this.#entries : [...this.#entries, ...local].sort((a, b) => a.rank - b.rank);
    const matched = all.filter((entry) => entry.matches(place));
    if (matched.length === 0) return this.base;
    const key = matched.map(({ id }) => id).join();
    let scope = this.#scopes.get(key);
    if (!scope) this.#scopes.set(key, (scope = this.#compile(matched.reduce(apply, this.#config))));
    return scope;
  }
}

function apply(config: Config, { rule }: Entry): Config {
  const changes = Object.fromEntries(Object.entries(rule).filter(([name]) => !NOT_SETTINGS.includes(name)));
  return {
    ...merge(config, changes, ADDITIVE),
    rules: [...config.rules, rule],
    redirects: [...(rule.redirects ?? []), ...config.redirects],
  };
}
