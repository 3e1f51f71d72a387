import type { Coding } from '@bellows/codec/codings';
import { FileChangedError } from '@bellows/files/open-file';
import { errorCause } from '@bellows/files/system-error';
import type { Filler } from '@bellows/queue/filler';
import { log } from '@bellows/telemetry/log';
import type { Hasher } from './hasher.ts';

/** Files hashed at once. More than one, so that a large file does not hold up the pages behind it. */
const CONCURRENCY = 4;

/** A file that is being written is no fault: the next scan or request comes back to it. */
export function reportUnreadable(path: string, error: unknown): void {
  if (error instanceof FileChangedError) return;
  log.once('unreadable', `Cannot read ${path} to compress it: ${errorCause(error)}`);
}

/** Turns the HTTP workers' misses into jobs. */
export class OnDemand {
  readonly #hasher: Hasher;
  readonly #filler: Filler;
  readonly #limit: number;
  readonly #waiting = new Map<string, Set<Coding>>();
  readonly #hashing = new Set<string>();

  constructor(hasher: Hasher, filler: Filler, limit: number) {
    this.#hasher = hasher;
    this.#filler = filler;
    this.#limit = limit;
  }

  /** Files that are not yet hashed, and so have no jobs yet. */
  get pending(): number {
    return this.#waiting.size + this.#hashing.size;
  }

  want(path: string, codings: readonly Coding[]): void {
    if (this.#waiting.size >= this.#limit) return;
    this.#waiting.set(path, new Set([...(this.#waiting.get(path) ?? []), ...codings]));
    this.#startNext();
  }

  #startNext(): void {
    for (const [path, codings] of this.#waiting) {
      if (this.#hashing.size >= CONCURRENCY) return;
      if (this.#hashing.has(path)) continue;
      this.#waiting.delete(path);
      void this.#queue(path, codings);
    }
  }

  async #queue(path: string, codings: Iterable<Coding>): Promise<void> {
    this.#hashing.add(path);
    try {
      const file = await this.#hasher.identify(path);
      if (file) for (const coding of codings) void this.#filler.fill(file, coding);
    } catch (error) {
      reportUnreadable(path, error);
    }
    this.#hashing.delete(path);
    this.#startNext();
  }
}
