// <requestFiltering>.
import type { Tree } from '@bellows/config';
import { Section, type Element } from '../element.ts';
import type { Scope } from '../scopes.ts';
import type { Translation } from '../translation.ts';

const KIB = 1024;
/** Bellows' default for `limits.url`, and the most that Windows itself takes. */
const TARGET = { usual: 8 * KIB, most: 64 * KIB };

const withDot = (extension: string): string => extension.trim().replace(/^\*?\.?/, '.');
const filteringOf = ({ server }: Scope): Section => server.child('security/requestFiltering');

/** The denied keys, and the allowed ones if all others are denied. */
function choicesOf(
  section: Section,
  key: string,
  read: (text: string) => string,
): [string[] | undefined, string[] | 'off' | undefined] {
  const entries = section.entries(({ values }) => read(values[key] ?? ''));
  const keysOf = (isAllowed: boolean): string[] => [
    ...new Set(
      entries
        .filter(({ values }) => (values.allowed !== 'false') === isAllowed)
        .map(({ values }) => read(values[key] ?? '')),
    ),
  ];
  const allowsOthers = section.flag('allowUnlisted');
  return [
    section.last() && keysOf(false),
    allowsOthers === undefined ? undefined : allowsOthers ? 'off' : keysOf(true),
  ];
}

function scanOf(element: Element, translation: Translation): Tree[] {
  const rule = new Section(element);
  if (rule.flag('denyUnescapedPercent'))
    translation.problem(element, 'denyUnescapedPercent is not supported, and it restricts access. Remove it');
  const extensions = rule.child('appliesTo').keys('fileExtension')?.map(withDot);
  const scan = {
    deny: rule.child('denyStrings').keys('string') ?? [],
    path: rule.flag('scanUrl'),
    query: rule.flag('scanQueryString'),
    headers: rule.flag('scanAllRaw')
      ? ['*']
      : rule
          .child('scanHeaders')
          .keys('requestHeader')
          ?.map((name) => name.replace(/:$/, '')),
    extensions: extensions?.length ? extensions : undefined,
  };
  if (scan.deny.length > 0 && (scan.path || scan.query || scan.headers?.length))
    return translation.accepts(element, { requestFiltering: { scans: [scan] } }) ? [scan] : [];
  translation.notice(element, 'no effect: it scans nothing, or denies nothing');
  return [];
}

/** `ownFiles` are the names of the configuration's files, which stay hidden whatever it says. */
function hiddenSegmentsOf(section: Section, ownFiles: readonly string[], translation: Translation): string[] {
  const names = section.entries('segment').flatMap((entry) => {
    const name = (entry.values.segment ?? '').replace(/^[/\\]|[/\\]$/g, '');
    return translation.accepts(entry, { requestFiltering: { hiddenSegments: [name] } }) ? name : [];
  });
  return [...new Set([...ownFiles, ...names].map((name) => name.toLowerCase()))];
}

export function requestFilteringOf(
  scope: Scope,
  ownFiles: readonly string[],
  translation: Translation,
): Tree {
  const filtering = filteringOf(scope);
  const [limits, rules] = [filtering.child('requestLimits'), filtering.child('filteringRules')];
  const [deniedExtensions, allowedExtensions] = choicesOf(
    filtering.child('fileExtensions'),
    'fileExtension',
    withDot,
  );
  const [deniedMethods, allowedMethods] = choicesOf(filtering.child('verbs'), 'verb', (verb) => verb.trim());
  const headerLimits = [...limits.child('headerLimits').table('header')];
  const settings = {
    hiddenSegments: hiddenSegmentsOf(filtering.child('hiddenSegments'), ownFiles, translation),
    deniedExtensions,
    allowedExtensions,
    deniedMethods,
    allowedMethods,
    deniedInPath: filtering.child('denyUrlSequences').keys('sequence'),
    allowedPaths: filtering
      .child('alwaysAllowedUrls')
      .keys('url')
      ?.map((url) => url.replace(/^\/?/, '/')),
    deniedInQuery: filtering.child('denyQueryStringSequences').keys('sequence'),
    allowedQueries: filtering.child('alwaysAllowedQueryStrings').keys('queryString'),
    unescapeQuery: filtering.flag('unescapeQueryString'),
    doubleEscaping: filtering.flag('allowDoubleEscaping'),
    nonAscii: filtering.flag('allowHighBitCharacters'),
    maxPath: limits.number('maxUrl'),
    maxQuery: limits.number('maxQueryString'),
    maxHeaders: Object.fromEntries(
      headerLimits.map(([name, entry]) => [
        name,
        Number(entry?.values.sizeLimit ?? NaN) >= 0 ? Number(entry?.values.sizeLimit) : 'off',
      ]),
    ),
    scans:
      rules.last() && rules.entries('name', 'filteringRule').flatMap((rule) => scanOf(rule, translation)),
  };
  return {
    requestFiltering: translation.accepts(filtering.last() as Element, { requestFiltering: settings })
      ? settings
      : {},
    limits: { body: limits.number('maxAllowedContentLength') },
    server: filtering.flag('removeServerHeader') ? 'off' : undefined,
  };
}

/** Raises the listener's limits to the longest URL that some scope allows. */
export function listenerLimitsOf(scopes: readonly Scope[]): Tree {
  const lengths = scopes.map((scope) => {
    const limits = filteringOf(scope).child('requestLimits');
    return (limits.number('maxUrl') ?? 0) + 1 + (limits.number('maxQueryString') ?? 0);
  });
  const url = Math.min(TARGET.most, Math.max(...lengths));
  return url > TARGET.usual ? { url, headers: url + 32 * KIB } : {};
}
