// RewriteRule and RewriteCond.
import { existsSync } from 'node:fs';
import { translateRegex, UserError, type Tree } from '@bellows/config';
import type { Section } from '../section.ts';
import { passFromEnvironment, translateExpression } from '../syntax/expression.ts';
import { refused, SOME, type Directive } from './directive.ts';
import { knownVariables } from './headers.ts';
import { CONDITION_FLAGS, readFlags, RULE_FLAGS } from './rewrite-flags.ts';
import { upstreamsOf } from './upstreams.ts';

const FILE_TESTS = new Map(
  Object.entries({
    '-f': 'file',
    '-d': 'folder',
    '-s': 'nonempty-file',
    '-x': 'executable',
    '-l': 'link',
    '-L': 'link',
    '-h': 'link',
    '-F': 'accessible-file',
    '-U': 'accessible-url',
  }),
);
/** The start of a target that names its upstream in a way that only the settings can. */
const NAMED_UPSTREAM =
  /^(?:balancer:\/\/[\w.-]+|(?:unix:[^|$%]+\|)?fcgi:\/\/[^$%?]*(?=\/)|unix:[^|$%]+\|\w+:\/\/[\w.:-]*)/i;

const pendingConditions = (): { list: Tree[] } => ({ list: [] });

/** mod_rewrite splits its own arguments: a backslash stays, and whatever follows the third is ignored. */
function splitLine(text: string, section: Section): [string, string, string | undefined] {
  const words = [...text.matchAll(/"([^"]*)"?|'([^']*)'?|((?:\\\s|\S)+)/g)].map(
    ([, double, single, bare = '']) => double ?? single ?? bare,
  );
  const [first = '', second, flags] = words;
  if (second === undefined) throw new UserError('takes two arguments, and perhaps flags');
  for (const [, name = ''] of text.matchAll(/%\{ENV:([^}]+)\}/gi)) passFromEnvironment(name, section);
  if (section.kind !== 'rule' && /%\{LA-[UF]:REMOTE_USER\}/i.test(text))
    throw new UserError(
      'the user is not known yet. Move the rule into a <Directory>, and use %{REMOTE_USER}',
    );
  return [first, second, flags?.startsWith('#') ? undefined : flags];
}

function testOf(pattern: string, ignoreCase: boolean): Tree {
  if (FILE_TESTS.has(pattern)) return { is: FILE_TESTS.get(pattern) };
  if (/^-(eq|ne|[lg][te])./s.test(pattern)) return { compare: pattern.replace(/^-ne/, '-eq') };
  const sameCase = ignoreCase ? { ignoreCase } : {};
  if (/^=./s.test(pattern)) return { equals: pattern === '=""' ? '' : pattern.slice(1), ...sameCase };
  return /^[<>]./s.test(pattern)
    ? { compare: pattern, ...sameCase }
    : { matches: translateRegex(pattern, ignoreCase) };
}

function readCondition(text: string, section: Section): void {
  const [value, written, field] = splitLine(text, section);
  const { ignoreCase, ...flags } = readFlags(field, CONDITION_FLAGS);
  const pattern = written.replace(/^!/, '');
  const isExpression = /^expr$/i.test(value);
  const test = isExpression
    ? translateExpression(pattern, section)
    : { value, ...testOf(pattern, ignoreCase === true) };
  const not = (pattern !== written) !== (!isExpression && /^-ne./s.test(pattern));
  const { list } = section.state(pendingConditions);
  section.translation.mark(list, list.push({ ...test, not: not || undefined, ...flags }) - 1);
}

/** Outside a folder, Apache takes a path for one on disk if its first name exists there. */
function kindOfPath(to: string): 'disk' | 'root' {
  const first = /^(\/[^/$%\\?]+)\//.exec(to)?.[1];
  return first !== undefined && existsSync(first) ? 'disk' : 'root';
}

function readRule(text: string, section: Section): void {
  const pending = section.state(pendingConditions);
  const when = pending.list.length > 0 ? pending.list : undefined;
  pending.list = [];
  const [written, target, field] = splitLine(text, section);
  const {
    ignoreCase,
    isEnd,
    isLast,
    isRestart,
    isPassedThrough,
    isRedirect: hasR,
    status,
    proxy,
    ...flags
  } = readFlags(field, RULE_FLAGS);
  const isRedirect = typeof status === 'number' && status >= 300 && status < 400;
  const to = target === '-' || (status !== undefined && !isRedirect) ? undefined : target;
  const isPlain = to !== undefined && !isRedirect && !proxy && !isPassedThrough && section.kind !== 'rule';
  const stops = isPassedThrough ? 'last' : isEnd ? 'end' : isLast || proxy ? 'last' : undefined;
  const rewrite: Tree = {
    name: section.translation.current.at.replace(/\p{Cc}/gu, ' '),
    pattern: translateRegex(written.replace(/^!/, ''), ignoreCase === true),
    not: written.startsWith('!') || undefined,
    when,
    to,
    as: isPassedThrough ? 'url' : isPlain ? kindOfPath(to) : undefined,
    status: isRedirect && (to === undefined || proxy) ? undefined : status,
    proxy: to === undefined ? undefined : proxy,
    skipSubrequests: (hasR && to === undefined) || undefined,
    ...flags,
    then: stops ?? (isRestart ? 'restart' : isRedirect ? 'next' : undefined),
  };
  for (const name of Object.keys(flags.set ?? {})) section.main.state(knownVariables).add(name.toLowerCase());
  section.add('rewrites', rewrite);
  const named = rewrite.proxy ? NAMED_UPSTREAM.exec(target)?.[0] : undefined;
  if (named !== undefined)
    section.translation.defer(() =>
      Object.assign(rewrite, {
        upstream: upstreamsOf(named, section),
        to: target.slice(named.length) || '/',
      }),
    );
}

export const REWRITE: Directive[] = [
  {
    names: 'RewriteRule RewriteCond',
    context: 'fileinfo',
    count: SOME,
    note: '`rewrites`. Every flag but `H`.',
    read: (_, section, name, text) => (name === 'rewriterule' ? readRule : readCondition)(text, section),
  },
  refused('RewriteProxy RewriteHeader', 'Use RewriteRule with the flag P, or RequestHeader'),
];
