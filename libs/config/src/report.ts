import { UserError } from './user-error.ts';

const MAX_PROBLEMS = 100;

/** Collects a configuration's errors and notices, so that they are all reported together. */
export class Report {
  readonly #problems = new Set<string>();
  readonly #notices = new Map<string, { at: string; names: Set<string>; reason: string }>();

  problem(at: string, message: string): void {
    this.#problems.add(`${at}: ${message}`);
    if (this.#problems.size >= MAX_PROBLEMS)
      throw new UserError([...this.#problems, `${at}: there are too many problems to go on`].join('\n'));
  }

  /** Notices are grouped by reason: one line each, with the first location and every directive that it applies to. */
  notice(at: string, name: string, reason: string, group = reason): void {
    const notice = this.#notices.get(group) ?? { at, names: new Set<string>(), reason };
    this.#notices.set(group, notice);
    notice.names.add(name);
  }

  /** A notice that keeps its own location. */
  noticeAt(at: string, name: string, reason: string): void {
    this.notice(at, name, reason, `${at}: ${reason}`);
  }

  /** Runs `work`, and records a `UserError` as a problem at `at`. */
  attempt(at: string, name: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof UserError) || this.#problems.size >= MAX_PROBLEMS) throw error;
      this.problem(at, `${name}: ${error.message}`);
    }
  }

  get notices(): string[] {
    return [...this.#notices.values()].map(
      ({ at, names, reason }) => `${at}: ${[...names].join(', ')}: ${reason}`,
    );
  }

  get problems(): string[] {
    return [...this.#problems];
  }
}
