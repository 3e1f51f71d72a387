// A rule in a skipped block is not applied. If it could keep a file from being served, it must still do so.
import { escapeRegExp, translateRegex, UserError } from '@bellows/config';
import { wildcardSource } from '@bellows/rules';
import { SCRIPT_TYPE } from '../directives/content.ts';
import type { Section } from '../section.ts';
import { checkUnread, refuseRequests, withholdFiles, type Matchers } from './deny.ts';

interface Condition {
  readonly subject: string;
  readonly test: string;
  readonly isOr: boolean;
}

const OWN_FILE = /^(%\{DOCUMENT_ROOT\}\/?)?(%\{(REQUEST|SCRIPT)_(FILENAME|URI)\}|\$[01])$/i;
const FROM_REQUEST = /%\{(REQUEST_|SCRIPT_|ENV:)|[$%]\d/i;
const SCHEME_OR_HOST =
  /^%\{(HTTPS|HTTP_HOST|SERVER_(NAME|PORT)|REQUEST_(SCHEME|URI)|(HTTP:|ENV:)\S*(proto|ssl|https|visitor)\S*)\}/i;
const SAME_PATH_ELSEWHERE = /^(https?|\S*%\{\S+\}):\/\/[^/\s]*(%\{REQUEST_URI\}|\/?\$[01])$/i;
const EVERY_PATH = /^\^?(\(?\.[*?+]?\)?\$?)?$/;

const flagsOf = (word = ''): string[] =>
  word
    .replace(/^\[|\]$/g, '')
    .split(',')
    .map((flag) => flag.trim());
const hasFlag = (flags: string[], names: RegExp): boolean => flags.some((flag) => names.test(flag));

function cannotSkip(): never {
  throw new UserError(
    'this rule may keep files from being served, and its block is skipped. Move it out of the block, or remove it',
  );
}

const choosesHandler = (flags: string[]): boolean =>
  hasFlag(flags, /^(h|handler)=/i) ||
  flags.some((flag) => SCRIPT_TYPE.test(/^t(?:ype)?=(.*)/i.exec(flag)?.[1] ?? ''));

function statusOf(flags: string[]): number | undefined {
  if (hasFlag(flags, /^(f|forbidden)$/i)) return 403;
  if (hasFlag(flags, /^(g|gone)$/i)) return 410;
  return Number(/(?:^|,)r(?:edirect)?=([45]\d\d)/i.exec(flags.join())?.[1]) || undefined;
}

/** Whether the conditions exclude existing files from the rule, or make it serve another form of the same file. */
function exemptsFiles(pattern: string, conditions: readonly Condition[], isErrorStatus: boolean): boolean {
  const needed = conditions.filter(({ isOr }, index) => !isOr && !conditions[index - 1]?.isOr);
  const needsSlash = [pattern, ...needed.map(({ test }) => test)].some((text) => /^[^!|]*\/\$$/.test(text));
  return needed.some(({ subject, test }) =>
    OWN_FILE.test(subject)
      ? /^(!-[fsF]|-d)$/.test(test) || (test === '!-d' && needsSlash)
      : !isErrorStatus && FROM_REQUEST.test(subject) && /^-[fs]$/.test(test),
  );
}

/**
 * Converts a RewriteRule pattern. It matches a URL path in server context, and a relative path in directory
 * context.
 */
function matchersOf(pattern: string, ignoresCase: boolean, section: Section): Matchers {
  const translated = translateRegex(pattern.replace(/^!/, ''));
  const start = ignoresCase || translated.startsWith('(?i)') ? '(?i)' : '';
  const anywhere = (source: string): string =>
    pattern.startsWith('!') ? `(?!.*?(?:${source}))` : `.*?(?:${source})`;
  const body = translated.replace(/^\(\?i\)/, '');
  if (section.kind !== 'rule') return { pattern: `${start}^${anywhere(body)}` };

  const { directory, ...others } = section.matchers;
  const { folder } = section.translation;
  const source = directory === undefined ? folder && escapeRegExp(folder) : wildcardSource(directory);
  if (source === undefined || Object.keys(others).length > 0) cannotSkip();
  const prefix = `^${source.replace(/\\?\/$/, '')}/`;
  const anchored = body.replace(/\\.|\[(?:\\.|[^\]\\])*\]|\^/gs, (piece) =>
    piece === '^' ? `(?<=${prefix})` : piece,
  );
  return { directoryPattern: start + prefix + anywhere(anchored) };
}

/** The mod_rewrite directives of one section, in order. */
export class SkippedRewrites {
  #conditions: Condition[] = [];
  #isChained = false;
  /** Set once a rule has stopped the rewriting for every file that exists. */
  #filesPass = false;

  addCondition([subject = '', test = '', flags]: string[]): void {
    this.#conditions.push({ subject, test, isOr: hasFlag(flagsOf(flags), /^(or|ornext)$/i) });
  }

  addRule([pattern = '', target = '', ...rest]: string[], section: Section): void {
    const [conditions, isChained, flags] = [this.#conditions, this.#isChained, flagsOf(rest.join(''))];
    this.#conditions = [];
    this.#isChained = hasFlag(flags, /^(c|chain)$/i);
    for (const flag of flags) {
      const variable = /^(?:e|env)=!?([^:]+)/i.exec(flag)?.[1];
      if (variable !== undefined) checkUnread(section, variable, cannotSkip);
    }

    const status = statusOf(flags);
    if (status === undefined && target === '-' && !choosesHandler(flags)) {
      const isAnyOf = conditions.slice(0, -1).every(({ isOr }) => isOr);
      const takesFiles = conditions.some(
        ({ subject, test }) => OWN_FILE.test(subject) && /^-[fs]$/.test(test),
      );
      this.#filesPass ||=
        !isChained && isAnyOf && takesFiles && EVERY_PATH.test(pattern) && hasFlag(flags, /^(l|last|end)$/i);
      return;
    }
    // In server context, an error status also applies to proxied paths.
    const isAboutFiles = status === undefined || section.kind === 'rule';
    if (isAboutFiles && (this.#filesPass || exemptsFiles(pattern, conditions, status !== undefined))) return;
    const isCanonicalRedirect =
      SAME_PATH_ELSEWHERE.test(target) &&
      !hasFlag(flags, /^(p|proxy)$/i) &&
      conditions.every(({ subject }) => SCHEME_OR_HOST.test(subject));
    if (status === undefined && isCanonicalRedirect) return;

    if (conditions.length > 0 || isChained) cannotSkip();
    const matchers = matchersOf(pattern, hasFlag(flags, /^(nc|nocase)$/i), section);
    if (status === undefined) withholdFiles(section, matchers);
    else refuseRequests(section, matchers, status);
  }
}
