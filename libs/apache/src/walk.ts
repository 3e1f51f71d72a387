// Reads directives and sections into settings.
import { escapeRegExp, suggest, translateRegex, UserError } from '@bellows/config';
import { hasWildcard, wildcardSource } from '@bellows/rules';
import { isConditionalSection, openConditionalSection } from './conditional-sections.ts';
import { withinAccessSection } from './directives/access.ts';
import { parseAddress, serverState } from './directives/ports.ts';
import { BY_NAME } from './directives/table.ts';
import { proxySection, resolveUrl, setParameters } from './directives/upstreams.ts';
import { Section } from './section.ts';
import { SkippedBlock } from './skipped/block.ts';
import { splitArguments, withoutComment, type Node } from './syntax/parse.ts';

const ACCESS_SECTIONS = ['limit', 'limitexcept', 'requireall', 'requireany', 'requirenone'];
/** These set something for a whole server or folder. */
const UNCONDITIONAL = /^(alias|proxypass(match)?$|allowoverride|balancermember|proxyset)/;
/** An argument of these may start with `#`, as a colour does. */
const TAKES_TEXT = /header|env|browsermatch|pattern/;
const PATTERN_KEYS = new Map(
  Object.entries({
    directory: 'directoryPattern',
    files: 'filePattern',
    location: 'pattern',
    proxy: 'upstreamPattern',
  }),
);

export function walk(nodes: readonly Node[], section: Section): void {
  const { translation } = section;
  for (const node of nodes) {
    const name = node.children ? `<${node.name}>` : (BY_NAME.get(node.name.toLowerCase())?.name ?? node.name);
    translation.current = { name, at: node.at };
    translation.report.attempt(node.at, name, () =>
      node.children ? readSection(node, node.children, section) : readDirective(node, section),
    );
  }
}

function readDirective({ name: written, text }: Node, section: Section): void {
  const name = written.toLowerCase();
  const directive = BY_NAME.get(name);
  if (!directive) {
    const near = suggest(
      written.slice(0, 100),
      [...BY_NAME.values()].map((each) => each.name),
    );
    throw new UserError(
      `Bellows does not know this directive. ${near === undefined ? 'See docs/apache.md for those that it does' : `Did you mean ${near}?`}`,
    );
  }
  const { status, note, context, count: [least, most] = [1, 1] } = directive;
  if (status === 'refused') throw new UserError(note);
  const { allowed } = section.translation;
  const isOverridable = context !== undefined && context !== 'server';
  if (
    allowed &&
    !(
      isOverridable &&
      ((context === 'all' && allowed.join() !== 'nothing') ||
        ['all', context, name].some((word) => allowed.includes(word)))
    )
  )
    throw new UserError(
      isOverridable ? `not allowed here without AllowOverride ${context}` : 'not allowed in this file',
    );
  if (status === 'notice') return section.notice(note.charAt(0).toLowerCase() + note.slice(1));
  if (context === 'server' && section.kind === 'rule') throw new UserError('not allowed within this section');

  if (section.when && UNCONDITIONAL.test(name)) throw new UserError('not allowed within <If>');

  const args = withoutComment(splitArguments(text), least, most, TAKES_TEXT.test(name));
  if (args.length < least || args.length > most)
    throw new UserError(
      `takes ${least === most ? least : most === Infinity ? `at least ${least}` : `${least} to ${most}`} argument${most === 1 ? '' : 's'}, not ${args.length}`,
    );
  directive.read?.(args as [string], section, name, text);
}

function matchersOf(
  kind: string,
  isPattern: boolean,
  word: string,
  section: Section,
): Record<string, string> {
  if (isPattern) return { [PATTERN_KEYS.get(kind) as string]: translateRegex(word) };
  if (kind === 'directory') return { directory: section.path(word) };
  if (kind === 'files') return { file: word };
  // With a wildcard, a location must match the whole path.
  if (kind === 'location')
    return hasWildcard(word) ? { pattern: `^${wildcardSource(word)}$` } : { path: word };
  return { upstreamPattern: urlPattern(word) };
}

/** Routes normalise a URL to a lower-case host without a default port, so the pattern does too. */
function urlPattern(url: string): string {
  const bare = url
    .replace(/^unix:.*\|/i, '')
    .replace(/^ws/i, 'http')
    .replace(/^(http:[^/]*\/\/[^/]+):80(?=\/|$)|^(https:[^/]*\/\/[^/]+):443(?=\/|$)/i, '$1$2');
  return `(?i)^${escapeRegExp(bare).replaceAll('\\*', '.*')}`;
}

function readSection(node: Node, children: readonly Node[], parent: Section): void {
  const name = node.name.toLowerCase();
  if (node.skipped) {
    const readers = { directive: readDirective, section: openSection };
    new SkippedBlock(node.skipped === 'unloaded', readers).read(children, () => parent, parent);
  } else if (ACCESS_SECTIONS.includes(name))
    withinAccessSection(name, splitArguments(node.text), parent, () => walk(children, parent));
  else walk(children, openSection(node, parent));
}

function openSection(node: Node, parent: Section): Section {
  const [name, args] = [node.name.toLowerCase(), splitArguments(node.text)];
  const { translation } = parent;
  const kind = name.replace(/match$/, '');
  const label = `${node.at} <${node.name} ${node.text}>`.replace(/\p{Cc}/gu, ' ');
  if (isConditionalSection(name)) return openConditionalSection(node, label, parent);
  if (name !== 'virtualhost' && !PATTERN_KEYS.has(kind))
    throw new UserError('Bellows does not know this section');
  const isAllowedHere =
    kind === 'files'
      ? Object.keys(parent.matchers).every((key) => key.startsWith('directory'))
      : !translation.allowed && parent.kind !== 'rule' && (name !== 'virtualhost' || parent.kind === 'main');
  if (!isAllowedHere) throw new UserError('not allowed here');
  const isPattern = name !== kind || (args[0] === '~' && args.shift() !== undefined);
  const [word] = args;
  if (!word || (args.length > 1 && name !== 'virtualhost' && name !== 'proxy'))
    throw new UserError('takes one argument');

  if (name === 'virtualhost') {
    const section = new Section(translation, 'host', parent);
    parent.state(serverState).hosts.push({ section, addresses: args.map(parseAddress) });
    return section;
  }
  const section = parent.addRule(label, matchersOf(kind, isPattern, word, parent));
  if (name === 'proxy' && !isPattern) section.state(proxySection).url = word;
  if (name === 'proxy' && args.length > 1) setParameters(word, args.slice(1), section);
  if (kind === 'proxy' && /^balancer:/i.test(word)) {
    // Rules match a route by the URL of its first upstream.
    section.set('forward', false);
    translation.defer(() =>
      section.set('upstreamPattern', urlPattern(resolveUrl(word, section).members[0]?.url ?? '')),
    );
  }
  return section;
}
