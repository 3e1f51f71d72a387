import type { Config, Rule } from '@bellows/config/config';
import { merge } from '@bellows/config/tree';
import { LRUCache } from 'lru-cache';
import { compileMatcher, type Place } from './matchers.ts';

/** Distinct combinations of rules that stay compiled. */
const MAX_SCOPES = 1000;

interface Entry {
  readonly id: number;
  readonly rule: Rule;
  readonly matches: (place: Place) => boolean;
}

/** Finds the settings for a request. Each combination of rules is merged and compiled once. */
export class RuleBook<Scope extends object> {
  readonly #config: Config;
  readonly #compile: (config: Config) => Scope;
  readonly #entries: readonly Entry[];
  readonly #base: Scope;
  readonly #scopes = new LRUCache<string, Scope>({ max: MAX_SCOPES });

  /** `compile` gets the merged settings, whose `rules` are those that matched. */
  constructor(config: Config, compile: (config: Config) => Scope) {
    this.#config = config;
    this.#compile = compile;
    this.#entries = config.rules.map((rule, id) => ({ id, rule, matches: compileMatcher(rule) }));
    this.#base = compile({ ...config, rules: [] });
  }

  scopeFor(place: Place): Scope {
    if (this.#entries.length === 0) return this.#base;
    const matched = this.#entries.filter((entry) => entry.matches(place));
    if (matched.length === 0) return this.#base;
    const key = matched.map(({ id }) => id).join();
    let scope = this.#scopes.get(key);
    if (!scope)
      this.#scopes.set(
        key,
        (scope = this.#compile(
          matched.reduce((config, { rule }) => apply(config, rule), {
            ...this.#config,
            rules: matched.map(({ rule }) => rule),
          }),
        )),
      );
    return scope;
  }
}

function apply(config: Config, rule: Rule): Config {
  return merge(config, Object.fromEntries(Object.entries(rule).filter(([name]) => name in config)));
}
