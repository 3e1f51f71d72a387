import { parseExpression, Pattern, type ComparisonOperator, type RewriteSettings } from '@bellows/config';
import { asBytes, asText } from '@bellows/http';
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

function describeFailure(
  { value = '', expr, matches, equals, compare, is, not }: Condition,
  scope: Scope,
): string {
  if (expr !== undefined) return `${expr} is ${not ? 'true' : 'false'}`;
  const subject = `${value} is "${asText(compileTemplate(value)(scope).text)}"`;
  const test =
    matches === undefined
      ? `be ${is === undefined ? (compare ?? `"${equals}"`) : `of the kind ${is}`}`
      : `match ${matches}`;
  return `${subject}, and must ${not ? 'not ' : ''}${test}`;
}

/** The result returns the request headers that made the conditions hold, or undefined if they do not. */
export function compileConditions({
  name,
  when,
  allGroups = false,
}: RewriteSettings): (scope: Scope) => string[] | undefined {
  const compiled = when.map((condition) => ({
    ...condition,
    condition,
    test: compileTest(condition, allGroups),
  }));
  return (scope) => {
    const headers: string[] = [];
    let isAlternativeMet = false;
    for (const { condition, test, not = false, or = false, vary = true } of compiled) {
      if (isAlternativeMet) {
        isAlternativeMet = or;
        continue;
      }
      const read: string[] = (scope.context.headersRead = []);
      const holds = test(scope) !== not;
      scope.context.headersRead = undefined;
      if (!holds && !or)
        return void scope.context.request.trace?.(
          'rewrites',
          `${name}: skipped, ${describeFailure(condition, scope)}`,
        );
      if (holds && vary) headers.push(...read);
      isAlternativeMet = holds && or;
    }
    return headers;
  };
}
