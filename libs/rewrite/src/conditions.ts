import { parseExpression, Pattern, type ComparisonOperator, type RewriteSettings } from '@bellows/config';
import { asBytes } from '@bellows/http';
import { COMPARISONS, compileExpression, FILE_TESTS, toLowerCase } from '@bellows/rules';
import { compileTemplate, type Scope } from './expansion.ts';

type Condition = RewriteSettings['when'][number];

/** With letter case, mod_rewrite sorts a shorter text first. */
const byLength = (text: string): string => String(text.length).padStart(9, '0') + text;

function compileComparison({ equals, compare = '', ignoreCase }: Condition): (value: string) => boolean {
  const [, sign = '=', word, rest = ''] = /^(?:([<>]=?)|-(..))(.*)$/s.exec(compare) ?? [];
  const holds = COMPARISONS[(word ?? sign) as ComparisonOperator];
  const keyOf = word === undefined ? (ignoreCase ? toLowerCase : byLength) : String;
  const operand = keyOf(asBytes(equals ?? rest));
  return (value) => holds(keyOf(value), operand);
}

function compileTest(condition: Condition, keepsGroups: boolean): (scope: Scope) => boolean {
  const { value = '', expr, matches, is, not } = condition;
  if (expr !== undefined) {
    const holds = compileExpression(parseExpression(expr));
    return ({ context, groups }) => {
      context.groups = undefined;
      const isTrue = holds(context);
      if (isTrue && !not) groups.condition = context.groups ?? groups.condition;
      return isTrue;
    };
  }
  const expand = compileTemplate(value);
  if (is !== undefined) return (scope) => FILE_TESTS[is](scope.context, expand(scope).text);
  if (matches === undefined) {
    const holds = compileComparison(condition);
    return (scope) => holds(expand(scope).text);
  }
  const pattern = Pattern.forBytes(asBytes(matches));
  return (scope) => {
    const found = pattern.exec(expand(scope).text);
    const earlier = keepsGroups ? scope.groups.condition : undefined;
    if (found && !not) scope.groups.condition = earlier ? [...earlier, ...found.slice(1)] : found;
    return found !== null;
  };
}

/** The result returns the request headers that made the conditions hold, or undefined if they do not. */
export function compileConditions(
  conditions: readonly Condition[],
  keepsGroups = false,
): (scope: Scope) => string[] | undefined {
  const compiled = conditions.map((condition) => ({
    ...condition,
    test: compileTest(condition, keepsGroups),
  }));
  return (scope) => {
    const headers: string[] = [];
    let isAlternativeMet = false;
    for (const { test, not = false, or = false, vary = true } of compiled) {
      if (isAlternativeMet) {
        isAlternativeMet = or;
        continue;
      }
      const read: string[] = (scope.context.headersRead = []);
      const holds = test(scope) !== not;
      scope.context.headersRead = undefined;
      if (!holds && !or) return undefined;
      if (holds && vary) headers.push(...read);
      isAlternativeMet = holds && or;
    }
    return headers;
  };
}
