import {
  groupCountOf,
  Pattern,
  type BinaryOperator,
  type ComparisonOperator,
  type Expression,
  type ExpressionTest,
  type UnaryOperator,
} from '@bellows/config';
import { createAddressFilter } from '@bellows/http';
import { isIP } from 'node:net';
import type { ConditionContext } from '../condition-context.ts';
import { FILE_TESTS, statOf } from './file-tests.ts';
import { matchesGlob } from './glob.ts';
import { toLowerCase } from './escaping.ts';
import { compileWord } from './words.ts';

export type Test = (context: ConditionContext) => boolean;

/** As C's `atoi`: the digits at the start, or 0. */
const integer = (text: string): number => parseInt(text, 10) || 0;

export const COMPARISONS: Record<ComparisonOperator, (left: string, right: string) => boolean> = {
  '=': (left, right) => left === right,
  '!=': (left, right) => left !== right,
  '<': (left, right) => left < right,
  '<=': (left, right) => left <= right,
  '>': (left, right) => left > right,
  '>=': (left, right) => left >= right,
  eq: (left, right) => integer(left) === integer(right),
  ne: (left, right) => integer(left) !== integer(right),
  lt: (left, right) => integer(left) < integer(right),
  le: (left, right) => integer(left) <= integer(right),
  gt: (left, right) => integer(left) > integer(right),
  ge: (left, right) => integer(left) >= integer(right),
};

const BINARY: Record<Exclude<BinaryOperator, 'ipmatch'>, (left: string, right: string) => boolean> = {
  ...COMPARISONS,
  strmatch: (text, glob) => matchesGlob(text, glob),
  strcmatch: (text, glob) => matchesGlob(toLowerCase(text), toLowerCase(glob)),
  fnmatch(text, glob) {
    const [names, globs] = [text.split('/'), glob.split('/')];
    return names.length === globs.length && names.every((name, at) => matchesGlob(name, globs[at] as string));
  },
};

const UNARY: Record<Exclude<UnaryOperator, 'R'>, (context: ConditionContext, value: string) => boolean> = {
  A: FILE_TESTS['accessible-url'],
  d: FILE_TESTS.folder,
  e: FILE_TESTS.exists,
  f: FILE_TESTS.file,
  F: FILE_TESTS['accessible-file'],
  h: FILE_TESTS.link,
  L: FILE_TESTS.link,
  n: (_, value) => value !== '',
  s: (context, path) => (statOf(context, path)?.size ?? 0) > 0,
  T: (_, value) => !/^(|0|off|no|false)$/i.test(value),
  U: FILE_TESTS['accessible-url'],
  x: FILE_TESTS.executable,
  z: (_, value) => value === '',
};

function compileTest(test: ExpressionTest): Test {
  const subject = compileWord(test.subject);
  if ('among' in test) {
    const choices = test.among.map(compileWord);
    return (context) => choices.map((choice) => choice(context)).includes(subject(context));
  }
  if ('matches' in test) {
    const pattern = Pattern.forBytes(test.matches);
    // Only a pattern with groups changes `$0` to `$9`.
    const hasGroups = groupCountOf(test.matches) > 0;
    return (context) => {
      const found = pattern.exec(subject(context));
      if (hasGroups) context.groups = found ?? undefined;
      return found !== null;
    };
  }
  if ('unary' in test) {
    if (test.unary === 'R')
      return compileTest({
        subject: { variable: 'REMOTE_ADDR' },
        operator: 'ipmatch',
        operand: test.subject,
      });
    const holds = UNARY[test.unary];
    return (context) => holds(context, subject(context));
  }
  if (test.operator === 'ipmatch') {
    const isListed = createAddressFilter([test.operand as string]);
    return (context) => {
      const address = subject(context);
      return isIP(address) !== 0 && isListed(address);
    };
  }
  const [holds, operand] = [BINARY[test.operator], compileWord(test.operand)];
  return (context) => holds(subject(context), operand(context));
}

export function compileExpression(expression: Expression): Test {
  if (typeof expression === 'boolean') return () => expression;
  if ('not' in expression) {
    const test = compileExpression(expression.not);
    return (context) => !test(context);
  }
  if ('subject' in expression) return compileTest(expression);
  const tests = ('all' in expression ? expression.all : expression.any).map(compileExpression);
  return (context) => tests['all' in expression ? 'every' : 'some']((test) => test(context));
}
