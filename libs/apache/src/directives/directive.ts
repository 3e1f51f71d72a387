import { UserError } from '@bellows/config';
import type { Section } from '../section.ts';

export type Override = 'authconfig' | 'fileinfo' | 'indexes' | 'limit' | 'options' | 'all';

/** A group of directives that share one reader. */
export interface Directive {
  /** Space-separated. */
  readonly names: string;
  /** For the docs: the setting that it maps to, why it has no effect, or what to use instead. */
  readonly note: string;
  /** Undefined for a supported directive. */
  readonly status?: 'notice' | 'refused';
  /**
   * Where it is allowed. `server` excludes directory sections. An AllowOverride class also allows it in an
   * `.htaccess` with that class, and `all` in one with any class.
   */
  readonly context?: 'server' | Override;
  /** The minimum and maximum number of arguments. Default: exactly one. */
  readonly count?: readonly [number, number];
  /** `name` is in lower case, and `text` is the arguments before they were split. */
  readonly read?: (args: [string, ...string[]], section: Section, name: string, text: string) => void;
}

export const SOME = [1, Infinity] as const;
export const TWO_OR_MORE = [2, Infinity] as const;

/** Returns the word in lower case. Throws unless it is one of the choices. */
export function choice<const T extends string>(word: string | undefined, ...choices: T[]): T {
  const chosen = choices.find((each) => each === word?.toLowerCase());
  if (chosen === undefined)
    throw new UserError(`expected ${choices.join(' or ')}, not ${JSON.stringify(word ?? '')}`);
  return chosen;
}

export const isOn = (word: string): boolean =>
  ['on', 'yes', 'true'].includes(choice(word, 'on', 'off', 'yes', 'no', 'true', 'false'));

export function wholeNumber(word: string | undefined): number {
  if (!/^\d{1,15}$/.test(word ?? ''))
    throw new UserError(`expected a whole number, not ${JSON.stringify(word ?? '')}`);
  return Number(word);
}

/** Converts a time in seconds, or with an `ms` suffix. */
export const duration = (word = ''): string =>
  word.endsWith('ms') ? `${wholeNumber(word.slice(0, -2))}ms` : `${wholeNumber(word.replace(/s$/, ''))}s`;

export const extension = (word: string): string => word.replace(/^\./, '').toLowerCase();

/** Apache compares each part of a name on its own, so a word such as `.wasm.gz` never matches. */
export function extensionsIn(words: readonly string[], section: Section): string[] {
  const [all, canMatch] = [words.map(extension), /^[\w+~-]+$/];
  if (!all.every((each) => canMatch.test(each)))
    section.notice('has a word that is not one extension, and so matches no file');
  return all.filter((each) => canMatch.test(each));
}

/** Directives that are safely ignored. */
export const notice = (names: string, note: string): Directive => ({
  names,
  note,
  status: 'notice',
  context: 'all',
});

export const refused = (names: string, note: string): Directive => ({ names, note, status: 'refused' });

/** A directive whose one argument becomes one setting. */
export function simple(
  names: string,
  key: string,
  context: Directive['context'],
  convert: (word: string, section: Section) => unknown = (word) => word,
): Directive {
  return {
    names,
    context,
    note: `\`${key}\``,
    read: ([word], section) => section.set(key, convert(word, section)),
  };
}

/** Like `simple`, for a setting that all sites share. */
export function shared(
  names: string,
  key: string,
  convert: (word: string, section: Section) => unknown,
): Directive {
  return {
    names,
    context: 'server',
    note: `\`${key}\``,
    read([word], section) {
      if (section.kind === 'host') section.notice('applies to every site, not only to this one');
      section.main.set(key, convert(word, section));
    },
  };
}
