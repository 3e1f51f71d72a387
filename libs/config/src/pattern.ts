import { withTimeLimit } from './time-limit.ts';

/** The CPU time that one match may take from the event loop. */
const MATCH_TIME = 50;
/** Up to this length, a pattern with two unbounded quantifiers and no repeated group cannot backtrack for long. */
const SHORT_TEXT = 512;

/** JavaScript's syntax, where a leading `(?i)` ignores case. */
export function toRegExp(source: string, flags = ''): RegExp {
  const ignoresCase = source.startsWith('(?i)');
  return new RegExp(
    ignoresCase ? source.slice(4) : source,
    ignoresCase && !flags.includes('i') ? `${flags}i` : flags,
  );
}

/** A regular expression from the settings, for matching untrusted text. A match that exceeds the time limit throws. */
export class Pattern {
  readonly #regexp: RegExp;
  /** Longer texts are matched under the time limit. */
  readonly #safeLength: number;

  constructor(source: string, flags = '') {
    this.#regexp = toRegExp(source, `${flags}s`);
    const bare = source.replace(/\\.|\[(?:\\.|[^\]\\])*\]/gs, 'x').replaceAll('(?', '(');
    const [repeats, choices] = [bare.match(/[*+{]/g)?.length ?? 0, bare.match(/[?|]/g)?.length ?? 0];
    const isSimple = !/\)[*+{]/.test(bare) && repeats <= 2 && choices <= 12;
    this.#safeLength = isSimple ? SHORT_TEXT >> Math.max(0, repeats - 1) : -1;
  }

  exec(text: string): RegExpExecArray | null {
    return this.#run(text, () => this.#regexp.exec(text));
  }

  replace(text: string, replacer: (groups: readonly (string | undefined)[]) => string): string {
    return this.#run(text, () =>
      text.replace(this.#regexp, (...found: unknown[]) => replacer(groupsOf(found))),
    );
  }

  #run<T>(text: string, work: () => T): T {
    return text.length <= this.#safeLength
      ? work()
      : withTimeLimit(MATCH_TIME, `the pattern ${String(this.#regexp)}`, work);
  }
}

/** The match and its groups, out of the arguments of a `replace` callback. */
export function groupsOf(found: unknown[]): (string | undefined)[] {
  return found.slice(
    0,
    found.findIndex((item) => typeof item === 'number'),
  ) as (string | undefined)[];
}

/** Fills `$0` to `$9`. `$$` is a dollar sign. */
export function substitute(template: string, groups: readonly (string | undefined)[]): string {
  return template.replace(/\$([\d$])/g, (_, which: string) =>
    which === '$' ? '$' : (groups[Number(which)] ?? ''),
  );
}
