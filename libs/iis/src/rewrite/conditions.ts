// A rule's <conditions>.
import { UserError, type Tree } from '@bellows/config';
import { isWindowsPath, type Element, type Section } from '../element.ts';
import { patternOf } from './patterns.ts';
import { templateOf, type TemplateContext } from './template.ts';
import { IS_URL_PATH } from './variables.ts';

/** One input may be tested several times. */
export const conditionsIn = (rule: Section): Element[] => rule.child('conditions').entries('input');

const capturesIn = (rule: Section): Element[] =>
  conditionsIn(rule).filter(
    ({ values }) => (values.matchType ?? 'Pattern') === 'Pattern' && values.negate !== 'true',
  );

/** The inputs, in upper case, that `{C:n}` may take its groups from. */
export function groupInputsOf(rule: Section): string[] {
  const conditions = rule.child('conditions');
  const usesAll = conditions.flag('trackAllCaptures') || conditions.text('logicalGrouping') === 'MatchAny';
  return capturesIn(rule)
    .slice(usesAll ? 0 : -1)
    .map(({ values }) => values.input?.toUpperCase() ?? '');
}

export const hasPathGroups = (rule: Section): boolean =>
  groupInputsOf(rule).every((input) => /^\{R:\d\}$/.test(input) || IS_URL_PATH.test(input.slice(1, -1)));

export function conditionOf({ values }: Element, syntax: string | undefined, context: TemplateContext): Tree {
  const { matchType = 'Pattern', input, pattern, ignoreCase, negate } = values;
  const not = negate === 'true' || undefined;
  if (matchType !== 'Pattern') {
    if (isWindowsPath(input ?? ''))
      throw new UserError(`${input} is a Windows path. Start it with {DOCUMENT_ROOT}`);
    const value = templateOf((input || '{REQUEST_FILENAME}').replaceAll('\\', '/'), 'text', context);
    return { value, is: matchType === 'IsFile' ? 'file' : 'folder', not };
  }
  if (input === undefined) throw new UserError('a condition needs an input');
  const value = templateOf(input, 'text', context);
  const separator = (syntax ?? 'ECMAScript') === 'ECMAScript' ? '\\\\' : '\\';
  // A pattern for a path on disk expects the separator of Windows.
  const source = value.includes('%{DOCUMENT_ROOT}') ? pattern?.replaceAll(separator, '/') : pattern;
  // IIS has spelled the values of HTTPS in both cases.
  const isFolded = ignoreCase !== 'false' || value === '%{HTTPS}';
  return { value, matches: patternOf(source ?? '', syntax, isFolded), not };
}
