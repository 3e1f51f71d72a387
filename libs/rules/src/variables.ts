import { substitute, type Comparison, type Config } from '@bellows/config';
import { comparisonsIn, compileCondition, type ConditionContext } from './conditions.ts';

/** The returned function fills `context.variables`. Names are case-insensitive. */
export function compileVariables(steps: Config['variables']): (context: ConditionContext) => void {
  const compiled = steps.map(({ when, set = {}, unset = [] }) => ({
    holds: compileCondition(when),
    set: Object.entries(set).map(([name, value]) => [name.toLowerCase(), value] as const),
    unset: unset.map((name) => name.toLowerCase()),
  }));
  return (context) => {
    for (const { holds, set, unset } of compiled) {
      context.groups = undefined;
      if (!holds(context)) continue;
      for (const [name, value] of set)
        context.variables.set(name, context.groups ? substitute(value, context.groups) : value);
      for (const name of unset) context.variables.delete(name);
    }
  };
}

/** The request headers that these inputs depend on, directly or through variables. `Vary` must list them. */
export function headersBehind(inputs: readonly Comparison[], steps: Config['variables']): string[] {
  const all = [...inputs];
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
