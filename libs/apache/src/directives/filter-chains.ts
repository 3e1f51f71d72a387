// mod_filter's chains, where they choose a compressor by the response's type.
import {
  escapeRegExp,
  parseExpression,
  translateRegex,
  UserError,
  type Expression,
  type Word,
} from '@bellows/config';
import type { Section } from '../section.ts';
import { notice, SOME, type Directive } from './directive.ts';
import { addTypes, isCompressor } from './filters.ts';

/** Each filter's items for `compression.*.types`. */
const providers = (): Map<string, string[]> => new Map();

function unsupported(): never {
  throw new UserError('only tests of %{CONTENT_TYPE} and of Accept-Encoding are supported here');
}

const isCall = (word: Word, calls: string[], argument: RegExp): boolean =>
  typeof word === 'object' &&
  'call' in word &&
  calls.includes(word.call) &&
  typeof word.argument === 'string' &&
  argument.test(word.argument);
const isType = (word: Word): boolean =>
  (typeof word === 'object' && 'variable' in word && word.variable === 'CONTENT_TYPE') ||
  isCall(word, ['resp'], /^content-type$/i);
/** Bellows matches a type without its parameters. */
const exactly = (type: Word): string =>
  typeof type === 'string' ? `(?=${escapeRegExp(type.replace(/\s*;.*/, ''))}$)` : unsupported();

/** A regular expression that matches at the start of a type if the expression holds for it. */
function patternOf(expression: Expression): string {
  if (typeof expression === 'boolean') return expression ? '' : '(?!)';
  if ('not' in expression) return `(?!${patternOf(expression.not)})`;
  if ('all' in expression) return expression.all.map(patternOf).join('');
  if ('any' in expression) return `(?:${expression.any.map(patternOf).join('|')})`;
  // Negotiation is always done.
  if (isCall(expression.subject, ['req', 'http'], /^accept-encoding$/i)) return '';
  if (isType(expression.subject)) {
    if ('matches' in expression) return `(?=.*?(?:${expression.matches.replace('(?i)', '')}))`;
    if ('among' in expression) return `(?:${expression.among.map(exactly).join('|')})`;
    const { operator, operand } = 'operator' in expression ? expression : { operator: '', operand: [] };
    if (typeof operand === 'string' && operator.endsWith('match'))
      return `(?=${escapeRegExp(operand).replaceAll('\\*', '.*').replaceAll('\\?', '.')}$)`;
    if (typeof operand === 'string' && /^!?=$/.test(operator))
      return operator === '=' ? exactly(operand) : `(?!${exactly(operand)})`;
  }
  return unsupported();
}

/** Apache 2.2's form, such as `resp=Content-Type $text/html`. */
function oldPatternOf(subject: string, match: string): string {
  if (!/^(resp=)?content-type$/i.test(subject) || match.startsWith('!'))
    throw new UserError('only a match of Content-Type is supported here');
  if (match.startsWith('/')) return `(?=.*?(?:${translateRegex(match.replace(/^\/|\/i?$/g, ''))}))`;
  return match.startsWith('$')
    ? `(?=.*${escapeRegExp(match.slice(1))})`
    : match === '*'
      ? ''
      : exactly(match);
}

function readProvider(
  [name, provider = '', first = '', second]: [string, ...string[]],
  section: Section,
): void {
  if (!isCompressor(provider))
    throw new UserError(`the filter ${provider} is not supported here. DEFLATE and BROTLI_COMPRESS are`);
  const pattern = second === undefined ? patternOf(parseExpression(first)) : oldPatternOf(first, second);
  const type = /^\(\?=([\w/-]+)\$\)$/.exec(pattern)?.[1];
  const all = section.main.state(providers);
  all.set(name.toLowerCase(), [...(all.get(name.toLowerCase()) ?? []), type ?? `~(?i)^${pattern}`]);
}

const chain = (section: Section): Set<string> => {
  const names = new Set<string>();
  section.translation.defer(() => {
    for (const name of names)
      if (!section.main.state(providers).has(name))
        section.notice('no FilterProvider in this file defines it', `FilterChain ${name}`);
    addTypes(section, ...[...names].flatMap((name) => section.main.state(providers).get(name) ?? []));
  });
  return names;
};

export const FILTER_CHAINS: Directive[] = [
  {
    names: 'FilterProvider',
    context: 'options',
    count: [3, 4],
    note: '`DEFLATE` and `BROTLI_COMPRESS`, by content type',
    read: readProvider,
  },
  {
    names: 'FilterChain',
    context: 'options',
    count: SOME,
    note: "The `types` of `compression.static` and `dynamic`. A section's chain replaces the outer one.",
    read(args, section) {
      const names = section.state(chain);
      for (const word of args) {
        const name = word.replace(/^[+@=!-]/, '').toLowerCase();
        if (/^[=!]/.test(word)) names.clear();
        if (word.startsWith('-')) names.delete(name);
        else if (name !== '') names.add(name);
      }
    },
  },
  notice('FilterDeclare FilterProtocol FilterTrace', 'No effect: FilterProvider and FilterChain are enough'),
];
