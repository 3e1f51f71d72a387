import { anchorLeadingWildcards, safeLengthOf } from './backtracking.ts';
import { withTimeLimit } from './time-limit.ts';

/** The CPU time that one match may take from the event loop. */
const MATCH_TIME = 50;
/** The same, for a period after a pattern has used all of that time. Further slow requests then cost little. */
const AFTER_TIMEOUT = { matchTime: 5, period: 5000 };
/** In PCRE these mean ASCII white space. JavaScript adds the byte A0, which is part of many UTF-8 characters. */
const SPACES: Record<string, string> = { '\\s': ' \\t-\\r', '\\S': '\\0-\\x08\\x0e-\\x1f!-\\xff' };

/** JavaScript's syntax, where a leading `(?i)` ignores case. */
export function toRegExp(source: string, flags = ''): RegExp {
  const ignoresCase = source.startsWith('(?i)');
  return new RegExp(
    ignoresCase ? source.slice(4) : source,
    ignoresCase && !flags.includes('i') ? `${flags}i` : flags,
  );
}

/** The number of capture groups. The empty branch matches first, so the pattern itself is never tried. */
export function groupCountOf(source: string): number {
  return (new RegExp(`|${toRegExp(source).source}`).exec('')?.length ?? 1) - 1;
}

/** A regular expression from the settings, for matching untrusted text. A match that exceeds the time limit throws. */
export class Pattern {
  readonly #regexp: RegExp;
  /** Longer texts are matched under the time limit. */
  readonly #safeLength: number;
  readonly #name: string;
  #timedOutAt = -Infinity;

  constructor(source: string, flags = '') {
    const written = toRegExp(source, `${flags}s`);
    this.#name = `the pattern ${String(written)}`;
    this.#regexp = /[gmy]/.test(flags)
      ? written
      : new RegExp(anchorLeadingWildcards(written.source), written.flags);
    this.#safeLength = safeLengthOf(this.#regexp.source);
  }

  /** For a `source` and texts that hold one byte in each character. */
  static forBytes(source: string): Pattern {
    const inClass = (part: string): string => part.replace(/\\./gs, (escape) => SPACES[escape] ?? escape);
    const pattern = new Pattern(
      source.replace(/\\.|\[(?:\\.|[^\]\\])*\]/gs, (part) =>
        part in SPACES ? `[${SPACES[part]}]` : inClass(part),
      ),
    );
    // V8 compiles a pattern at its first two matches. For several hundred rewrites, that would use up a request's time.
    for (let run = 0; run < 2 && pattern.#safeLength > 0; run++) pattern.exec('/');
    return pattern;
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
    if (text.length <= this.#safeLength) return work();
    const isRecent = performance.now() - this.#timedOutAt < AFTER_TIMEOUT.period;
    try {
      return withTimeLimit(isRecent ? AFTER_TIMEOUT.matchTime : MATCH_TIME, this.#name, work);
    } catch (error) {
      if (!isRecent) this.#timedOutAt = performance.now();
      throw error;
    }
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
