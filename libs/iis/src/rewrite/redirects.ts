// <httpRedirect>. It becomes rewrites, since an inner level can turn it off, and since it chooses what to do with the query.
import { posix } from 'node:path';
import { escapeRegExp, UserError, type Tree } from '@bellows/config';
import { escapePath } from '@bellows/http';
import type { Element, Section } from '../element.ts';
import { regionPattern, regionsOf, type Region, type Scope } from '../scopes.ts';
import type { Translation } from '../translation.ts';
import { redirectStatusOf, withUsualStart } from './action.ts';
import type { Maps } from './maps.ts';
import { wildcardSource } from './patterns.ts';
import { literal } from './template.ts';
import { QUERY } from './variables.ts';

/** Group 1 is the rest of the path after the redirect's own, and group 2 the same without its slash. Those of a wildcard follow. */
const SUFFIX = '(?=(/(.*)|)$)';
const FIRST_WILDCARD = 3;

function destinationOf(entry: Element, isExact: boolean, maps: Maps): string {
  const given = withUsualStart((entry.values.destination ?? '').trim());
  const folder = posix.extname(entry.scope) === '' ? entry.scope : entry.scope.replace(/\/[^/]*$/, '');
  const url = /^(\w+:|\/|\$V)/i.test(given) ? given : `${escapePath(folder)}/${given}`;
  const group = (number: number): string => {
    if (number > 9) throw new UserError(`a destination can take ${10 - FIRST_WILDCARD} wildcards at most`);
    return maps.call('EscapePath', `%${number}`);
  };
  const translate = (text: string): string =>
    text.replace(/\$([SVPQ\d])|./gis, (token, name: string | undefined) => {
      const letter = name?.toUpperCase();
      if (letter === undefined) return literal(token);
      if (letter === 'V') return maps.call('EscapePath', '%{REQUEST_FILENAME}');
      if (letter === 'P' || letter === 'Q') return letter === 'P' ? '%{QUERY_STRING}' : QUERY;
      return group(letter === 'S' ? 1 : FIRST_WILDCARD + Number(letter));
    });
  // A destination that ends in a slash gets no second one from the path.
  const [path = '', rest = ''] = url.replace(/\/(?=\$V)/i, '').split(/(?=[?#]|\$Q)(.*)/is);
  const [, start = '', own] = /^(.*?)(\$S)?$/is.exec(path) ?? [];
  const appends = own !== undefined || (!isExact && !/\$[SV\d]/i.test(path));
  const scheme = url.startsWith('//') ? '%{REQUEST_SCHEME}:' : '';
  return scheme + translate(start) + (appends ? group(start.endsWith('/') ? 2 : 1) : '') + translate(rest);
}

function redirectOf(entry: Element, section: Section, region: Region, maps: Maps): Tree {
  const { wildcard } = entry.values;
  const depth = section.flag('childOnly') ? '(?=/?[^/]*$)' : '';
  const rest =
    wildcard === undefined ? '' : `${/^[*/]/.test(wildcard) ? '' : '/'}${wildcardSource(wildcard)}$`;
  const matches = `(?i)${regionPattern(region)}${escapeRegExp(entry.scope)}${SUFFIX}${depth}${rest}`;
  return {
    name: `${entry.at}: httpRedirect`,
    // A site may have a location for each page that has moved, and `within` passes over the others with no pattern.
    within: `${region.scope.path}/`,
    when: [{ value: '%{REQUEST_FILENAME}', matches }],
    to: destinationOf(entry, section.flag('exactDestination') === true, maps),
    escaped: true,
    query: 'discard',
    status: redirectStatusOf(section.text('httpResponseStatus') ?? 'Found'),
  };
}

export function redirectsOf(scopes: readonly Scope[], maps: Maps, translation: Translation): Tree[] {
  const redirects: Tree[] = [];
  for (const [owner, region] of regionsOf(scopes, ({ server }) =>
    server.child('httpRedirect').elements.slice(-1),
  )) {
    const section = region.scope.server.child('httpRedirect');
    if (!section.flag('enabled')) continue;
    const wildcards = section.entries('wildcard');
    const whole = section.text('destination') ? section.last('destination') : undefined;
    if (whole && wildcards[0])
      translation.notice(
        wildcards[0],
        'no effect: as in IIS, wildcards apply only where <httpRedirect> has no destination',
      );
    if (!whole && !wildcards[0]) translation.notice(owner, 'no effect: it has no destination');
    for (const entry of whole ? [whole] : wildcards)
      translation.report.attempt(entry.at, `<${entry.name}>`, () =>
        redirects.push(redirectOf(entry, section, region, maps)),
      );
  }
  return redirects;
}
