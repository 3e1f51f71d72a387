// The directives of mod_rewrite other than its rules.
import { UserError, type Tree } from '@bellows/config';
import type { Section } from '../section.ts';
import { choice, isOn, notice, simple, SOME, wholeNumber, type Directive } from './directive.ts';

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

export const REWRITE_OPTIONS: Directive[] = [
  simple('RewriteEngine', 'rewriting.enabled', 'fileinfo', isOn),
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
];
