// The headers of <httpProtocol>.
import { FRAMING, type Tree } from '@bellows/config';
import type { Element, Section } from '../element.ts';
import { matcherOf, regionsOf, type Scope } from '../scopes.ts';
import type { Translation } from '../translation.ts';

/** IIS adds a header beside any that the response has. A second line of these would be invalid. */
const SINGLE = /^(content-(type|disposition|encoding)|date|etag|expires|last-modified|location|server)$/i;
/** Bellows reads these, and so keeps each on one line. */
const JOINED = /^(cache-control|vary)$/i;
/** `<remove>` only stops IIS from adding a header. For these, its purpose is that the client never sees them. */
const ANNOUNCEMENT = /^(server|x-powered-by|x-aspnet(mvc)?-version)$/i;

const nameOf = ({ values }: Element): string => (values.name ?? '').trim();

/** The additions in effect, and the removals that no addition follows. */
function changesIn(section: Section): Element[] {
  const table = section.table(nameOf);
  const removals = section
    .child('remove')
    .elements.filter((entry) => ANNOUNCEMENT.test(nameOf(entry)) && !table.get(nameOf(entry).toLowerCase()));
  return [...removals, ...section.entries(nameOf)];
}

function changeOf(entry: Element, translation: Translation): Tree | undefined {
  const name = nameOf(entry);
  const value = (entry.values.value ?? '')
    .replace(/[\r\n]+\s*/g, ' ')
    .trim()
    .replaceAll('%', '%%');
  if (entry.name === 'remove') return { unset: name };
  if (FRAMING.test(name)) return void translation.notice(entry, `no effect: ${name} frames the message`);
  // IIS sends no header with an empty value.
  if (value === '') return ANNOUNCEMENT.test(name) ? { unset: name } : undefined;
  const change = { [SINGLE.test(name) ? 'set' : JOINED.test(name) ? 'merge' : 'add']: name, value };
  return translation.accepts(entry, { headers: [change] }) ? change : undefined;
}

/** The changes for the whole site, and the rules for the others. */
export function headersOf(
  scopes: readonly Scope[],
  translation: Translation,
): [headers: Tree[], rules: Tree[]] {
  const everywhere: Tree[] = [];
  const rules = new Map<string, Tree & { headers: Tree[] }>();
  for (const [collection, when] of [
    ['customHeaders'],
    ['redirectHeaders', { status: [301, 302, 303, 307, 308] }],
  ] as const) {
    for (const [entry, region] of regionsOf(scopes, ({ server }) =>
      changesIn(server.child(`httpProtocol/${collection}`)),
    )) {
      const change = changeOf(entry, translation);
      if (!change) continue;
      const matcher = matcherOf(region);
      const key = JSON.stringify(matcher);
      if (matcher.path !== '/' && !rules.has(key))
        rules.set(key, { name: entry.at, ...matcher, headers: [] });
      (rules.get(key)?.headers ?? everywhere).push({ ...change, when, always: true });
    }
  }
  return [everywhere, [...rules.values()]];
}
