// Expressions stay in Apache's own language in the settings. This checks what a file may use of it.
import {
  parseExpression,
  parseInterpolation,
  partsOf,
  UserError,
  wordsIn,
  type Condition,
  type Word,
} from '@bellows/config';
import type { Section } from '../section.ts';

const passedVariables = (): Set<string> => new Set();

/** Apache reads its own environment where a request has no such variable. Bellows takes the value at load. */
export function passFromEnvironment(name: string, { main, translation: { env } }: Section): void {
  const passed = main.state(passedVariables);
  if (!Object.hasOwn(env, name) || passed.has(name)) return;
  passed.add(name);
  main.add('variables', { set: { [name]: env[name] } });
  const steps = main.get('variables') as unknown[];
  steps.unshift(steps.pop());
}

function check(word: Word, section: Section): void {
  for (const part of partsOf(word)) {
    if (typeof part !== 'object' || !('call' in part)) continue;
    const { call, argument } = part;
    if (call === 'file' && section.translation.allowed)
      throw new UserError('file() is not allowed in this file');
    if (call.endsWith('env') && call !== 'reqenv' && typeof argument === 'string')
      passFromEnvironment(argument, section);
  }
}

export function translateExpression(expr: string, section: Section): Condition & { expr: string } {
  check(wordsIn(parseExpression(expr)), section);
  return { expr };
}

export function translateInterpolation(text: string, section: Section): string {
  check(parseInterpolation(text), section);
  return text;
}
