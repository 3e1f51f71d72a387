import { problemsIn, Report, withoutBlanks, type Tree } from '@bellows/config';
import type { Element } from './element.ts';

type Source = Pick<Element, 'at' | 'name'>;

/** Removes the setting's key from a message: the user wrote XML, not the setting. */
export const withoutKey = (line: string): string => line.replace(/^(.*?:\d+: )[\w.]+: /, '$1');

/** Reports what one site's elements cannot be translated to. */
export class Translation {
  readonly report = new Report();
  readonly #verdicts = new WeakMap<Source, boolean>();

  notice({ at, name }: Source, reason: string): void {
    this.report.noticeAt(at, `<${name}>`, reason);
  }

  problem({ at, name }: Source, message: string): void {
    this.report.problem(at, `<${name}>: ${message}`);
  }

  /** Whether the settings that an element gives are valid. If not, the problem is reported at its line. */
  accepts(element: Source, settings: Tree): boolean {
    if (!this.#verdicts.has(element)) {
      const problems = problemsIn(withoutBlanks(settings), () => '');
      for (const line of problems) this.problem(element, line.replace(/^: \S+: /, ''));
      this.#verdicts.set(element, problems.length === 0);
    }
    return this.#verdicts.get(element) === true;
  }
}
