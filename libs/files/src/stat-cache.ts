import { realpathSync, statSync, type Stats } from 'node:fs';
import { isAbsent } from './system-error.ts';

const NO_THROW = { throwIfNoEntry: false } as const;
const MAX_ENTRIES = 2000;

/** Shares one `stat` of a path among the requests that arrived before it was made. It is therefore never stale. */
export class StatCache {
  readonly #tolerance: number;
  readonly #known = new Map<string, Stats | undefined>();
  readonly #realPaths = new Map<string, string>();
  /** Every known result is from after this time. */
  #since = -Infinity;

  /** A result also serves the requests that arrive up to `tolerance` milliseconds after it. */
  constructor(tolerance = 0) {
    this.#tolerance = tolerance;
  }

  /** `receivedAt` is a `performance.now()`. It throws if the path cannot be examined. */
  stat(path: string, receivedAt: number): Stats | undefined {
    this.#forgetBefore(receivedAt);
    let stats = this.#known.get(path);
    if (stats || this.#known.has(path)) return stats;
    try {
      stats = path.includes('\0') ? undefined : statSync(path, NO_THROW);
    } catch (error) {
      if (!isAbsent(error)) throw error;
    }
    this.#known.set(path, stats);
    return stats;
  }

  /** As `stat`, but a path that cannot be examined counts as missing, as in Apache. */
  statOrNothing(path: string, receivedAt: number): Stats | undefined {
    try {
      return this.stat(path, receivedAt);
    } catch {
      return undefined;
    }
  }

  isFolder(path: string, receivedAt: number): boolean {
    return this.statOrNothing(path, receivedAt)?.isDirectory() === true;
  }

  /** Throws if the path does not exist. */
  realPath(path: string, receivedAt: number): string {
    this.#forgetBefore(receivedAt);
    let real = this.#realPaths.get(path);
    if (real === undefined) this.#realPaths.set(path, (real = realpathSync.native(path)));
    return real;
  }

  #forgetBefore(receivedAt: number): void {
    const isFull = this.#known.size + this.#realPaths.size >= MAX_ENTRIES;
    if (receivedAt - this.#tolerance < this.#since && !isFull) return;
    this.#known.clear();
    this.#realPaths.clear();
    this.#since = performance.now();
  }
}
