// mod_rewrite.
import { existsSync } from 'node:fs';
import { translateRegex, UserError, type Tree } from '@bellows/config';
import type { Section } from '../section.ts';
import { passFromEnvironment, translateExpression } from '../syntax/expression.ts';
import { choice, isOn, notice, refused, simple, SOME, wholeNumber, type Directive } from './directive.ts';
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

const OPTIONS: Record<string, Tree> = {
  inherit: { inherit: 'after' },
  inheritbefore: { inherit: 'before' },
  inheritdown: { passDown: 'after' },
  inheritdownbefore: { passDown: 'before' },
  ignoreinherit: { ignorePassedDown: true },
  allownoslash: { withoutSlash: true },
  mergebase: { inheritBase: true },
};
const NO_OPTIONS = {
  inherit: 'off',
  passDown: 'off',
  ignorePassedDown: false,
  withoutSlash: false,
  inheritBase: false,
};
const IGNORED_OPTION =
  /^(maxredirects=.*|allowanyuri|ignorecontextinfo|legacyprefixdocroot|longurloptimization|unsafeprefixstat)$/i;

function readOptions(words: string[], section: Section): void {
  // A section that gives any option inherits none.
  const options = section.get('rewriting.inherit') === undefined ? { ...NO_OPTIONS } : {};
  for (const word of words) {
    if (IGNORED_OPTION.test(word)) section.notice('this option has no effect', `RewriteOptions ${word}`);
    else Object.assign(options, OPTIONS[choice(word, ...Object.keys(OPTIONS))]);
  }
  for (const [key, value] of Object.entries(options)) section.set(`rewriting.${key}`, value);
}

function readMap([name, source = '']: string[], section: Section): void {
  const [, type = 'txt', rest = ''] = /^(?:(\w+)(?:=\w+)?:)?(.*)$/s.exec(source) ?? [];
  if (!/^(txt|rnd|int)$/i.test(type))
    throw new UserError(`${type} maps are not supported. Use a txt map, which is read into memory`);
  const map = /^int$/i.test(type)
    ? { function: rest }
    : { file: section.path(rest), random: /^rnd$/i.test(type) || undefined };
  section.add('rewriting.maps', { name, ...map });
}

export const REWRITE: Directive[] = [
  simple('RewriteEngine', 'rewriting.enabled', 'fileinfo', isOn),
  {
    names: 'RewriteRule RewriteCond',
    context: 'fileinfo',
    count: SOME,
    note: '`rewrites`. Every flag but `H`.',
    read: (_, section, name, text) => (name === 'rewriterule' ? readRule : readCondition)(text, section),
  },
  simple('RewriteBase', 'rewriting.base', 'fileinfo', (path, section) => {
    if (section.kind !== 'rule') throw new UserError('is only for a <Directory> or an .htaccess');
    return path;
  }),
  {
    names: 'RewriteOptions',
    context: 'fileinfo',
    count: SOME,
    note: '`rewriting`: the `Inherit` options, `AllowNoSlash` and `MergeBase`. The others get a notice.',
    read: readOptions,
  },
  {
    names: 'RewriteMap',
    context: 'server',
    count: [2, 3],
    note: '`rewriting.maps`: `txt`, `rnd` and `int`',
    read: readMap,
  },
  {
    ...simple('LimitInternalRecursion', 'rewriting.limit', 'server', (word) =>
      Math.min(100, wholeNumber(word)),
    ),
    count: [1, 2],
  },
  notice(
    'RewriteLog RewriteLogLevel RewriteLock',
    'No effect: `bellows explain` shows the rewrites of a URL',
  ),
  refused('RewriteProxy RewriteHeader', 'Use RewriteRule with the flag P, or RequestHeader'),
];
