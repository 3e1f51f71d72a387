import { ADDITIVE, merge, type Config, type Rule } from '@bellows/config';
import type { StatCache } from '@bellows/files';
import { LRUCache } from 'lru-cache';
import type { ConditionContext } from './condition-context.ts';
import { compileCondition } from './conditions.ts';
import type { Test } from './expressions/expression.ts';
import { compileMatcher, rankOf, type Resource } from './matchers.ts';
import { compileNamedGroups } from './named-groups.ts';

/** How many compiled combinations of rules are cached. */
const MAX_COMBINATIONS = 1000;

/** Keys of a rule that also exist in `Config` with another meaning, and so are not merged. */
const NOT_SETTINGS = ['file', 'redirects', 'rewrites'];

export interface CompiledRule {
  readonly id: number;
  readonly rank: number;
  readonly rule: Rule;
  readonly matches: (resource: Resource) => boolean;
  /** The rule's `when`. */
  readonly holds: Test | undefined;
  readonly namedGroups: ReturnType<typeof compileNamedGroups>;
}

/**
 * Returns the `.htaccess` rules of the file's ancestor folders, as they are at `receivedAt` or later. While they are
 * unchanged, it returns the same array.
 */
export type LocalRules = (file: string, receivedAt: number) => readonly CompiledRule[];

/** Returns undefined for a site whose folders have no rules of their own. */
export type LocalRulesFactory = (site: Config, stats?: StatCache) => LocalRules | undefined;

let lastId = 0;

export function compileRule(rule: Rule, ignoreCase = false): CompiledRule {
  return {
    id: ++lastId,
    rank: rankOf(rule),
    rule,
    matches: compileMatcher(rule, ignoreCase),
    holds: rule.when && compileCondition(rule.when),
    namedGroups: compileNamedGroups(rule),
  };
}

/** Finds the settings for a request. Each combination of rules is merged and compiled once. */
export class RuleSet<Compiled extends object> {
  readonly base: Compiled;
  readonly #config: Config;
  readonly #compile: (config: Config, unmet: readonly Rule[]) => Compiled;
  readonly #local: LocalRules | undefined;
  readonly #entries: readonly CompiledRule[];
  readonly #withLocal = new WeakMap<readonly CompiledRule[], readonly CompiledRule[]>();
  readonly #combinations = new LRUCache<string, Compiled>({ max: MAX_COMBINATIONS });

  /**
   * `compile` gets the merged settings, whose `rules` and `redirects` are those of the rules that matched. `unmet` are
   * the rules that would match but for their `when`.
   */
  constructor(
    config: Config,
    compile: (config: Config, unmet: readonly Rule[]) => Compiled,
    local?: LocalRules,
  ) {
    this.#local = local;
    this.#config = { ...config, rules: [], redirects: [] };
    this.#compile = compile;
    this.#entries = config.rules
      .map((rule) => compileRule(rule, config.ignoreCase))
      .sort((a, b) => a.rank - b.rank);
    this.base = compile(this.#config, []);
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0 && !this.#local;
  }

  /** Without `conditions`, no rule's `when` holds. */
  configFor(
    resource: Resource,
    receivedAt = performance.now(),
    conditions?: () => ConditionContext,
  ): Compiled {
    const matched: CompiledRule[] = [];
    const unmet: Rule[] = [];
    let context: ConditionContext | undefined;
    let key = '';
    for (const entry of this.#entriesFor(resource, receivedAt)) {
      if (!entry.matches(resource)) continue;
      // Rules with a `when` come last, so they see the named groups of all the others.
      if (entry.holds && conditions) context ??= withNamedGroups(conditions(), matched);
      const holds = !entry.holds || (context !== undefined && entry.holds(context));
      if (holds) matched.push(entry);
      else unmet.push(entry.rule);
      key += `${holds ? '+' : '-'}${entry.id}`;
    }
    if (key === '') return this.base;
    let compiled = this.#combinations.get(key);
    if (!compiled)
      this.#combinations.set(key, (compiled = this.#compile(matched.reduce(apply, this.#config), unmet)));
    return compiled;
  }

  #entriesFor({ file }: Resource, receivedAt: number): readonly CompiledRule[] {
    const local = file === undefined ? undefined : this.#local?.(file, receivedAt);
    if (!local?.length) return this.#entries;
    let all = this.#withLocal.get(local);
    if (!all)
      this.#withLocal.set(local, (all = [...this.#entries, ...local].sort((a, b) => a.rank - b.rank)));
    return all;
  }
}

function withNamedGroups(context: ConditionContext, rules: readonly CompiledRule[]): ConditionContext {
  for (const { namedGroups } of rules) for (const set of namedGroups) set(context);
  return context;
}

function apply(config: Config, { rule }: CompiledRule): Config {
  const changes = Object.fromEntries(Object.entries(rule).filter(([name]) => !NOT_SETTINGS.includes(name)));
  return {
    ...merge(config, changes, ADDITIVE),
    rules: [...config.rules, rule],
    redirects: [...(rule.redirects ?? []), ...config.redirects],
  };
}
