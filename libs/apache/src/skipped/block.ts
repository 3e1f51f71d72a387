// Skipping a block, such as an <IfModule> for a module that Bellows lacks, must not expose anything. Whatever the
// block would have denied is denied by a rule, or else the file is rejected at that line.
import { escapeRegExp, translateRegex, UserError } from '@bellows/config';
import { SCRIPT_TYPE } from '../directives/content.ts';
import { extension } from '../directives/directive.ts';
import type { Section } from '../section.ts';
import { splitArguments, type Node } from '../syntax/parse.ts';
import { checkUnread, refuseRequests, withholdFiles } from './deny.ts';
import { isKnownRestriction, mayRestrict, runsUnnamedFiles } from './foreign-directives.ts';
import { SkippedRewrites } from './rewrite-rules.ts';

/** The readers that are used outside skipped blocks. */
export interface Readers {
  directive(node: Node, section: Section): void;
  /** The rule for a <Directory>, <Files>, <Location> or <Proxy>. */
  section(node: Node, parent: Section): Section;
}

const OWN_PAGE = /^sethandler "?(server-(status|info)|balancer-manager|(ldap|md|jk)-status)"?$/;
const NO_HANDLER = /^(none|default-handler|type-map|send-as-is)$/i;
const DENIES_ALL = /^(require all denied|deny from all)$/;
const SCRIPT_FILTER = /includes|php/i;
const STRICT_ORDER = /^order (allow ?, ?deny|mutual-failure)$/;
const RULE_SECTION = /^(directory|files|location|proxy)(match)?$/i;
const MOUNTS = /^(alias|scriptalias|wsgiscriptalias|proxypass|jkmount|scgimount)(match)?$/;

const lineOf = ({ name, text }: Node): string => `${name} ${text}`.toLowerCase().replace(/\s+/g, ' ').trim();

function cannotSkip(): never {
  throw new UserError(
    'this restricts access, and its block is skipped, so Bellows cannot honour it. Move it out of the block, or remove it',
  );
}

function cannotRun(): never {
  throw new UserError(
    'this runs files as scripts, and its block is skipped, so Bellows would send their source. Remove it, and ProxyPass them to an application',
  );
}

export class SkippedBlock {
  /** Whether Apache skips it too, because the file does not load the module. */
  readonly #isUnloaded: boolean;
  readonly #readers: Readers;

  constructor(isUnloaded: boolean, readers: Readers) {
    this.#isUnloaded = isUnloaded;
    this.#readers = readers;
  }

  /**
   * `sectionOf` creates the section on first use. `isPartial` means that the nodes apply to only some of its
   * requests.
   */
  read(nodes: readonly Node[], sectionOf: () => Section, top: Section, isPartial = false): void {
    const lines = nodes.map(lineOf);
    // Such a section guards only a page that Bellows does not have.
    if (lines.some((line) => OWN_PAGE.test(line))) return;
    const isRewriting = lines.findLast((line) => line.startsWith('rewriteengine ')) !== 'rewriteengine off';
    const allowsAll = lines.includes('allow from all');
    const hasExceptions = lines.some(
      (line) => /^(allow|satisfy|require) /.test(line) && !DENIES_ALL.test(line),
    );

    for (const [index, node] of nodes.entries()) {
      const line = lines[index] as string;
      const name = node.children ? `<${node.name}>` : node.name;
      top.translation.report.attempt(node.at, name, () => {
        const section = (): Section => {
          const made = sectionOf();
          top.translation.current = { name, at: node.at };
          return made;
        };
        if (node.children) this.#readSection(node, node.children, sectionOf, top, isPartial);
        else if (isKnownRestriction(line) || (STRICT_ORDER.test(line) && !allowsAll)) {
          const isBlanket =
            !isPartial && !hasExceptions && (DENIES_ALL.test(line) || STRICT_ORDER.test(line));
          if (!isBlanket && !this.#isUnloaded) cannotSkip();
          if (!line.startsWith('documentroot ')) refuseRequests(section());
        } else if (!this.#isUnloaded && mayRestrict(line)) cannotSkip();
        else if (!this.#isUnloaded && runsUnnamedFiles(line)) cannotRun();
        else if (isRewriting || !line.startsWith('rewrite')) this.#readDirective(node, section);
      });
    }
  }

  #readSection(
    node: Node,
    children: readonly Node[],
    parentOf: () => Section,
    top: Section,
    isPartial: boolean,
  ): void {
    if (node.skipped) {
      const inner = new SkippedBlock(this.#isUnloaded || node.skipped === 'unloaded', this.#readers);
      return inner.read(children, parentOf, top, isPartial);
    }
    if (/^virtualhost$/i.test(node.name)) {
      // The skipped host's requests go to another site, which may serve the same files.
      if (!this.#isUnloaded) this.read(children, cannotSkip, top);
      return;
    }
    if (!RULE_SECTION.test(node.name)) return this.read(children, parentOf, top, true);
    let section: Section | undefined;
    this.read(children, () => (section ??= this.#readers.section(node, parentOf())), top, isPartial);
  }

  #readDirective(node: Node, sectionOf: () => Section): void {
    const [name, args] = [node.name.toLowerCase(), splitArguments(node.text)];
    const [first = '', ...rest] = args;
    const byExtension = (extensions: string[]): void =>
      withholdFiles(sectionOf(), {
        filePattern: `(?i)\\.(${extensions.map(extension).map(escapeRegExp).join('|')})(\\.|$)`,
      });

    if (name === 'rewritecond') sectionOf().state(rewritesOf).addCondition(args);
    else if (name === 'rewriterule') sectionOf().state(rewritesOf).addRule(args, sectionOf());
    else if (name === 'sethandler' && !NO_HANDLER.test(first)) withholdFiles(sectionOf());
    else if (name === 'forcetype' && SCRIPT_TYPE.test(first)) withholdFiles(sectionOf());
    else if (name === 'addhandler' && !NO_HANDLER.test(first)) byExtension(rest);
    else if (name === 'addtype' && SCRIPT_TYPE.test(first)) byExtension(rest);
    else if (name === 'addoutputfilter' && SCRIPT_FILTER.test(first)) byExtension(rest);
    else if (name === 'setoutputfilter' && SCRIPT_FILTER.test(first)) withholdFiles(sectionOf());
    else if (/^(setenv|browsermatch)/.test(name))
      for (const word of args) checkUnread(sectionOf(), word.replace(/^!|=.*/gs, ''), cannotSkip);
    else if (name === 'options' && args.some((word) => /^-indexes$/i.test(word)))
      sectionOf().set('static.listing', 'forbidden');
    else if (/^redirect/.test(name) && /^(4\d\d|gone)$/i.test(first))
      this.#readers.directive(node, sectionOf());
    else if (this.#isUnloaded) return;
    else if (/^php_/.test(name) && /^engine$/i.test(first) && /^(off|0)$/i.test(rest[0] ?? ''))
      this.#readers.directive(node, sectionOf());
    else if (MOUNTS.test(name) && !args.includes('!')) readMount(name, args, sectionOf());
    else if (/^(allowoverride|accessfilename|indexignore|redirect)/.test(name))
      this.#readers.directive(node, sectionOf());
  }
}

const rewritesOf = (): SkippedRewrites => new SkippedRewrites();

/**
 * Withholds the files under a URL path that the directive maps to an application or a folder, and any script
 * folder.
 */
function readMount(name: string, [from = '', to = '']: string[], section: Section): void {
  if (section.kind === 'rule') return withholdFiles(section);
  if (name === 'scriptalias' || name === 'wsgiscriptalias')
    withholdFiles(section, { directory: section.path(to) });
  section.translation.defer(() => {
    // Aliases that point outside the root, as for an application's static files, are still served.
    const root = (section.get('root') ?? section.main.get('root')) as string | undefined;
    const paths: Record<string, string> = name.endsWith('match')
      ? { pattern: translateRegex(from) }
      : { path: from };
    withholdFiles(section, root === undefined ? paths : { ...paths, directory: root });
  });
}
