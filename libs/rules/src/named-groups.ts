// As in Apache, the group `(?<user>…)` in a rule's pattern sets the variable `MATCH_USER`.
import { Pattern, type Rule } from '@bellows/config';
import { asBytes, asText } from '@bellows/http';
import type { ConditionContext } from './condition-context.ts';

const NAMED_GROUP = /\(\?<\w+>/;

const SUBJECTS = {
  directoryPattern: ({ resolution }) => asText(resolution.file),
  filePattern: ({ resolution }) => asText(resolution.file).replace(/^.*\//s, ''),
  upstreamPattern: ({ resolution }) => asText(resolution.file).replace(/^proxy:/, ''),
  pattern: ({ path }) => path,
} satisfies Partial<Record<keyof Rule, (context: ConditionContext) => string>>;

/** Returns a function for each of the rule's patterns that has named groups. It fills `context.variables`. */
export function compileNamedGroups(rule: Rule): ((context: ConditionContext) => void)[] {
  return Object.entries(SUBJECTS).flatMap(([key, subjectOf]) => {
    const source = rule[key as keyof typeof SUBJECTS];
    if (source === undefined || !NAMED_GROUP.test(source)) return [];
    const pattern = new Pattern(source);
    return (context) => {
      const groups: Record<string, string | undefined> = pattern.exec(subjectOf(context))?.groups ?? {};
      for (const [name, value] of Object.entries(groups))
        if (value !== undefined) context.variables.assign(`MATCH_${name.toUpperCase()}`, asBytes(value));
    };
  });
}
