import type { Comparison } from '@bellows/config/conditions';
import type { Config } from '@bellows/config/config';
import { substitute } from '@bellows/config/pattern';
import { comparisonsIn, compileCondition, type Facts } from './conditions.ts';

/** Fills `facts.variables`. Names have no letter case. */
export function compileVariables(steps: Config['variables']): (facts: Facts) => void {
  const compiled = steps.map(({ when, set = {}, unset = [] }) => ({
    holds: compileCondition(when),
    set: Object.entries(set).map(([name, value]) => [name.toLowerCase(), value] as const),
    unset: unset.map((name) => name.toLowerCase()),
  }));
  return (facts) => {
    for (const { holds, set, unset } of compiled) {
      facts.groups = undefined;
      if (!holds(facts)) continue;
      for (const [name, value] of set)
        facts.variables.set(name, facts.groups ? substitute(value, facts.groups) : value);
      for (const name of unset) facts.variables.delete(name);
    }
  };
}

/** The request headers that these readings depend on, directly or through variables: what `Vary` must name. */
export function headersBehind(readings: readonly Comparison[], steps: Config['variables']): string[] {
  const all = [...readings];
  for (const { when, set = {}, unset = [] } of [...steps].reverse()) {
    const names = [...Object.keys(set), ...unset].map((name) => name.toLowerCase());
    if (all.some(({ variable }) => names.includes(variable?.toLowerCase() ?? '')))
      all.push(...comparisonsIn(when));
  }
  // The host is part of every cache's key already.
  return [
    ...new Set(all.flatMap(({ header }) => (header === undefined || /^host$/i.test(header) ? [] : [header]))),
  ];
}
