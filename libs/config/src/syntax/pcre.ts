// Perl-compatible regular expressions, as Apache's files and expressions have them.
import { errorMessage } from '@bellows/files';
import { toRegExp } from '../pattern.ts';
import { UserError } from '../user-error.ts';
import { applyModifiers, isModifier } from './letter-case.ts';

const POSIX: Record<string, string> = {
  alpha: 'A-Za-z',
  digit: '0-9',
  alnum: 'A-Za-z0-9',
  upper: 'A-Z',
  lower: 'a-z',
  space: '\\s',
  blank: ' \\t',
  xdigit: '0-9A-Fa-f',
  word: '\\w',
  punct: '!-\\/:-@\\[-`{-~',
  print: ' -~',
  graph: '!-~',
  cntrl: '\\x00-\\x1f\\x7f',
  ascii: '\\x00-\\x7f',
};
const ESCAPES: Record<string, string> = {
  A: '^',
  z: '$',
  Z: '(?=\\n?$)',
  h: '[ \\t]',
  H: '[^ \\t]',
  e: '\\x1b',
  a: '\\x07',
  R: '(?:\\r\\n|[\\n\\r])',
  N: '[^\\n]',
  E: '',
};
const ESCAPES_IN_CLASS: Record<string, string> = { h: ' \\t', e: '\\x1b', a: '\\x07' };
const SAME_ESCAPES = /[bBdDsSwWfnrtxck]/;
const TOKEN =
  /\\Q.*?(?:\\E|$)|\\x\{\w*\}|\\x[\da-fA-F]{2}|\\k<\w+>|\\.?|\(\?-?[is]+[:)]|\(\?P?<\w+>|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]?|\(\?#[^)]*\)|\(\?P=\w+\)|\(\?P<|\(\?(?:[:=!]|<[=!]?)|\([?*].?|(?:[*+?]|\{\d+,?\d*\})[?+]?|./gs;

const ONE_CHARACTER = /^([^()|^$*+?]|\[.*\]|\\([^bBk\d]|x..|u....))$/s;

export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

function refuse(what: string): never {
  throw new UserError(`JavaScript's regular expressions have no ${what}. Rewrite the pattern without it`);
}

function translateEscape(token: string, known: Record<string, string>): string {
  const letter = token.charAt(1);
  if (letter === 'Q') return escapeRegExp(token.slice(2).replace(/\\E$/, ''));
  if (token.startsWith('\\x{'))
    return /^\\x\{[\da-f]{1,4}\}$/i.test(token) ? `\\u${token.slice(3, -1).padStart(4, '0')}` : refuse(token);
  return known[letter] ?? (/[A-Za-z]/.test(letter) && !SAME_ESCAPES.test(letter) ? refuse(token) : token);
}

function translateToken(token: string, dotsAll: boolean): string {
  if (token.startsWith('\\')) return translateEscape(token, ESCAPES);
  if (token.startsWith('[')) {
    const inner = (part: string, name: string | undefined): string =>
      name === undefined
        ? translateEscape(part, ESCAPES_IN_CLASS)
        : Object.hasOwn(POSIX, name)
          ? (POSIX[name] as string)
          : refuse(part);
    return token.replace(/^(\[\^?)\]/, '$1\\]').replace(/(?!^)\[:(\^?\w+):\]|\\x\{\w*\}|\\./gs, inner);
  }
  if (token.startsWith('(?#')) return '';
  if (isModifier(token)) return token;
  if (/^\(\?P<\w/.test(token)) return token.replace('P', '');
  if (token.startsWith('(?P'))
    return token === '(?P<'
      ? '(?<'
      : token.startsWith('(?P=')
        ? `\\k<${token.slice(4, -1)}>`
        : refuse('recursion');
  if (token === '(?>') return refuse('atomic group, "(?>"');
  if (/^\([?*](?![:=!<])/.test(token)) return refuse(`"${token}" here`);
  return token === '.' && dotsAll ? '[^]' : token;
}

/** A possessive repeat of one character stops only at its maximum, or where that character does not follow. */
function withoutPossessives(tokens: readonly string[]): string[] {
  const result: string[] = [];
  for (const token of tokens) {
    const [, repeat] = /^([*+?]|\{\d+,?\d*\})\+$/.exec(token) ?? [];
    if (repeat === undefined) {
      result.push(token);
      continue;
    }
    const item = result.pop() ?? '';
    if (!ONE_CHARACTER.test(item)) refuse(`possessive repeat, "${token}", of more than one character`);
    const most = repeat === '?' ? '1' : /(\d+)\}$/.exec(repeat)?.[1];
    const atMost = most === undefined ? [] : [item, `{${most}}`, '|'];
    result.push('(?:', ...atMost, item, repeat, '(?!', item, ')', ')');
  }
  return result;
}

/** Translates a PCRE pattern to JavaScript's syntax. Throws for features that JavaScript lacks. */
export function translateRegex(source: string, ignoreCase = false): string {
  const [, anchor = '', flags = '', rest = ''] = /^(?:(\^?)\(\?([is]+)\))?(.*)$/s.exec(source) ?? [];
  const tokens = withoutPossessives(
    (rest.match(TOKEN) ?? []).map((token) => translateToken(token, flags.includes('s'))),
  );
  const ignoresCase = ignoreCase || flags.includes('i');
  const translated = tokens.some(isModifier)
    ? anchor + applyModifiers(tokens, ignoresCase)
    : `${ignoresCase ? '(?i)' : ''}${anchor}${tokens.join('')}`;
  try {
    toRegExp(translated);
  } catch (error) {
    throw new UserError(errorMessage(error));
  }
  return translated;
}

/** Translates Apache's `$1` and `\$` to the settings' replacement syntax. */
export function translateReplacement(text: string): string {
  return text.replace(/\\([\\$&])|\$(?!\d)/g, (_, escaped: string = '$') =>
    escaped === '$' ? '$$' : escaped,
  );
}
