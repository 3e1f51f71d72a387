import { substitute, type Comparison, type Condition, type Config } from '@bellows/config';
import { asBytes } from '@bellows/http';
import type { ConditionContext } from './condition-context.ts';
import { compileCondition } from './conditions.ts';
import type { Reader } from './expressions/server-variables.ts';
import { compileInterpolation } from './expressions/words.ts';
import { comparisonsIn } from './inputs.ts';

interface Step {
  when?: Condition;
  set?: Record<string, string>;
  unset?: string[];
}

function compileSteps(
  steps: readonly Step[],
  compileValue: (source: string) => Reader,
): (context: ConditionContext) => void {
  const compiled = steps.map(({ when, set = {}, unset = [] }) => ({
    holds: compileCondition(when),
    set: Object.entries(set).map(([name, value]) => [name, compileValue(value)] as const),
    unset,
  }));
  return (context) => {
    for (const { holds, set, unset } of compiled) {
      context.groups = undefined;
      if (!holds(context)) continue;
      for (const [name, read] of set) context.variables.assign(name, read(context));
      for (const name of unset) context.variables.remove(name);
    }
  };
}

/** The returned function fills `context.variables`. Names are case-insensitive. */
export function compileVariables(steps: Config['variables']): (context: ConditionContext) => void {
  return compileSteps(steps, (source) => {
    const value = asBytes(source);
    return ({ groups }) => (groups ? substitute(value, groups) : value);
  });
}

/** The same, for steps whose values are interpolated as in an expression. */
export function compileCgiVariables(steps: Config['cgi']['variables']): (context: ConditionContext) => void {
  return compileSteps(steps, compileInterpolation);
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
