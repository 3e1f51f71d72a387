// The conditions of Apache's expression language, ap_expr.
import { UserError } from '../user-error.ts';
import { toAddressRange } from './address-range.ts';
import { translateRegex } from './pcre.ts';
import { Scanner } from './scanner.ts';
import {
  among,
  COMPARISONS,
  MATCH_OPERATORS,
  UNARY_OPERATORS,
  type BinaryOperator,
  type UnaryOperator,
} from './vocabulary.ts';
import { readWord, type Word } from './word.ts';

export type ExpressionTest =
  | { readonly subject: Word; readonly unary: UnaryOperator }
  | { readonly subject: Word; readonly operator: BinaryOperator; readonly operand: Word }
  | { readonly subject: Word; readonly among: Word[] }
  /** In JavaScript's syntax. */
  | { readonly subject: Word; readonly matches: string };

export type Expression =
  | boolean
  | ExpressionTest
  | { readonly not: Expression }
  | { readonly all: Expression[] }
  | { readonly any: Expression[] };

function networkOf(word: Word): string {
  if (typeof word !== 'string') throw new UserError('a network must be written out, as in "10.0.0.0/8"');
  return toAddressRange(word);
}

function readRegex(scanner: Scanner): string {
  const [, , source = '', flag] = scanner.expect(
    /\s*(?:m|(?=\/))([^\w\s\\])((?:\\.|(?!\1)[^\\])*)\1(i?)/sy,
    'a regular expression such as /a/ or m#a#',
  );
  return translateRegex(source, flag === 'i');
}

function readList(scanner: Scanner): Word[] {
  scanner.expect(/\s*\{/y, "a list such as {'a', 'b'}");
  const words = [readWord(scanner)];
  while (scanner.take(/\s*,/y)) words.push(readWord(scanner));
  scanner.expect(/\s*\}/y, '"}"');
  return words;
}

function readTest(scanner: Scanner): Expression {
  const letter = scanner.take(/\s*-([a-z])(?!\w)/iy)?.[1];
  const subject = readWord(scanner);
  if (letter !== undefined) {
    const unary = among(UNARY_OPERATORS, letter);
    if (!unary) throw new UserError(`there is no operator -${letter}`);
    return { unary, subject: unary === 'R' ? networkOf(subject) : subject };
  }
  const written = scanner.expect(/\s*([=!]~|[=<>]=?|!=|-?[a-z]+)/iy, 'an operator')[1] as string;
  const name = written.toLowerCase().replace(/^-/, '').replace('==', '=');
  if (name === '=~') return { subject, matches: readRegex(scanner) };
  if (name === '!~') return { not: { subject, matches: readRegex(scanner) } };
  if (name === 'in') return { subject, among: readList(scanner) };
  const operator = among(COMPARISONS, name) ?? among(MATCH_OPERATORS, name);
  if (!operator) throw new UserError(`there is no operator ${written}`);
  const operand = readWord(scanner);
  return { subject, operator, operand: operator === 'ipmatch' ? networkOf(operand) : operand };
}

function readUnary(scanner: Scanner): Expression {
  if (scanner.take(/\s*(?:!|not\b)/y)) return { not: scanner.nested(() => readUnary(scanner)) };
  const constant = scanner.take(/\s*(true|false)\b/y)?.[1];
  if (constant !== undefined) return constant === 'true';
  if (!scanner.take(/\s*\(/y)) return readTest(scanner);
  const inner = scanner.nested(() => readAlternatives(scanner));
  scanner.expect(/\s*\)/y, '")"');
  return inner;
}

function readAlternatives(scanner: Scanner): Expression {
  const any: Expression[] = [];
  do {
    const all = [readUnary(scanner)];
    while (scanner.take(/\s*(?:&&|and\b)/y)) all.push(readUnary(scanner));
    any.push(all.length > 1 ? { all } : (all[0] as Expression));
  } while (scanner.take(/\s*(?:\|\||or\b)/y));
  return any.length > 1 ? { any } : (any[0] as Expression);
}

/** Throws a `UserError` that says where the source is wrong. */
export function parseExpression(source: string): Expression {
  const scanner = new Scanner(source);
  const expression = readAlternatives(scanner);
  scanner.expect(/\s*$/y, '"&&", "||" or the end');
  return expression;
}

function testsIn(expression: Expression): ExpressionTest[] {
  if (typeof expression === 'boolean') return [];
  if ('not' in expression) return testsIn(expression.not);
  if ('all' in expression) return expression.all.flatMap(testsIn);
  return 'any' in expression ? expression.any.flatMap(testsIn) : [expression];
}

/** Every value that the expression reads, as one word. */
export function wordsIn(expression: Expression): Word {
  return testsIn(expression).map((test): Word => {
    if ('unary' in test && test.unary === 'R') return { variable: 'REMOTE_ADDR' };
    return [test.subject, 'operand' in test ? test.operand : 'among' in test ? test.among : ''];
  });
}
