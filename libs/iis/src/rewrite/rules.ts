// URL Rewrite's inbound rules. Those of all levels become the site's one list of rewrites.
import { UserError, type Tree } from '@bellows/config';
import { Section, type Element } from '../element.ts';
import { isGuardRule } from '../files/conform.ts';
import { regionsOf, underAny, type Region, type Scope } from '../scopes.ts';
import type { Translation } from '../translation.ts';
import { actionOf } from './action.ts';
import { Assignments } from './assignments.ts';
import { conditionOf, conditionsIn, hasPathGroups } from './conditions.ts';
import { Maps } from './maps.ts';
import { patternOf } from './patterns.ts';
import { redirectsOf } from './redirects.ts';
import { templateOf, type TemplateContext } from './template.ts';

interface Shared {
  readonly translation: Translation;
  readonly maps: Maps;
  readonly assignments: Assignments;
}

interface Step {
  readonly rewrite: Tree;
  readonly level: string;
  readonly stops: boolean;
}

function rewriteOf(
  element: Element,
  { scope, except }: Region,
  { translation, maps, assignments }: Shared,
): Tree {
  const rule = new Section(element);
  const [match, conditions, syntax] = [
    rule.child('match'),
    rule.child('conditions'),
    rule.text('patternSyntax'),
  ];
  const set = new Map<string, string>();
  const context: TemplateContext = {
    maps,
    ownMaps: scope.server.child('rewrite/rewriteMaps').table('name', 'rewriteMap'),
    // A rewrite's own variables are set only after its URL is made.
    assigned: (name) => set.get(name) ?? assignments.read(name),
    hasPathGroups: hasPathGroups(rule),
    onUnknown(variable) {
      if (isGuardRule(rule.child('action').text('type')))
        throw new UserError(`the variable ${variable} is not known, and the rule may restrict access`);
      translation.notice(element, `the variable ${variable} is not known, so it is empty`);
    },
  };
  const when: Tree[] = [];
  for (const condition of conditionsIn(rule))
    translation.report.attempt(condition.at, `<${condition.name}>`, () =>
      when.push(conditionOf(condition, syntax, context)),
    );
  if (conditions.text('logicalGrouping') === 'MatchAny') for (const each of when.slice(0, -1)) each.or = true;
  if (except.length > 0)
    when.unshift({ value: '%{REQUEST_URI}', matches: `(?i)^${underAny(except)}`, not: true });
  for (const entry of rule.child('serverVariables').entries('name', 'set')) {
    const value = templateOf(entry.values.value ?? '', 'text', context);
    const name = assignments.add(entry, translation);
    if (name !== undefined) set.set(name, value);
  }
  const source = match.text('url');
  return {
    name: `${element.at}: ${
      rule
        .text('name')
        ?.replace(/\p{Cc}/gu, ' ')
        .trim() || 'rule'
    }`,
    within: `${element.scope}/`,
    pattern: source === undefined ? undefined : patternOf(source, syntax, match.flag('ignoreCase') !== false),
    not: match.flag('negate') || undefined,
    when: when.length > 0 ? when : undefined,
    allGroups: conditions.flag('trackAllCaptures') || undefined,
    ...actionOf(rule, context),
    set: Object.fromEntries(set),
  };
}

/**
 * `stopProcessing` ends all rules. But a new path is then judged by the rules of its own folders, as IIS starts the
 * request again, and `<httpRedirect>` follows in any case.
 */
function withStops(steps: readonly Step[], redirects: readonly Tree[]): Tree[] {
  const rewrites = steps.map(({ rewrite, level, stops }, at) => {
    if (!stops || (rewrite.status ?? rewrite.abort ?? rewrite.proxy) !== undefined) return rewrite;
    const goesOn = rewrite.to !== undefined || level === 'global';
    const next = goesOn ? steps.findIndex((step, index) => index > at && step.level !== level) : -1;
    if (next === -1 && redirects.length === 0) return { ...rewrite, then: 'last' };
    return { ...rewrite, skip: (next === -1 ? steps.length : next) - at - 1 };
  });
  return [...rewrites, ...redirects];
}

/** Such a rule needs an outbound one to label the response, or clients would get bytes that they cannot read. */
function choosesCompressedFile(rule: Section): boolean {
  const action = rule.child('action');
  return (
    action.text('type') === 'Rewrite' &&
    /\.(gz|br|zst)$/i.test(action.text('url') ?? '') &&
    conditionsIn(rule).some(({ values }) => /\{HTTP_ACCEPT_ENCODING\}/i.test(values.input ?? ''))
  );
}

export function rewritingOf(
  scopes: readonly Scope[],
  translation: Translation,
): { rewrites: Tree[]; maps: Tree[]; assignments: Assignments } {
  const shared = { translation, maps: new Maps(), assignments: new Assignments() };
  const steps: Step[] = [];
  for (const list of ['globalRules', 'rules']) {
    for (const [element, region] of regionsOf(scopes, ({ server }) =>
      server.child(`rewrite/${list}`).entries('name', 'rule'),
    )) {
      if (element.values.enabled === 'false') continue;
      if (choosesCompressedFile(new Section(element))) {
        translation.notice(
          element,
          "no effect: Bellows chooses the coding, and adopts a build's .gz and .br files",
        );
        continue;
      }
      translation.report.attempt(element.at, '<rule>', () => {
        const rewrite = rewriteOf(element, region, shared);
        const level = list === 'rules' ? region.scope.path : 'global';
        steps.push({ rewrite, level, stops: element.values.stopProcessing === 'true' });
      });
    }
  }
  const rewrites = withStops(steps, redirectsOf(scopes, shared.maps, translation));
  return { rewrites, maps: shared.maps.settings, assignments: shared.assignments };
}
