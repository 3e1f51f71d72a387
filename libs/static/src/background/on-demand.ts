import { addWanted, type WantedBody, type WantedFile } from '@bellows/cache/demand';
import type { Config } from '@bellows/config/config';
import type { Filler } from '@bellows/queue/filler';
import { Site } from '../site.ts';
import type { Hasher } from './hasher.ts';
import { reportUnreadable } from './unreadable.ts';

/** Files hashed at once. More than one, so that a large file does not hold up the pages behind it. */
const CONCURRENCY = 4;
/** Bodies wait in memory. One that finds no room is offered again while it stays hot. */
const BODY_BYTES = 32 * 1024 * 1024;

/** Turns the HTTP workers' misses into jobs. */
export class OnDemand {
  readonly #config: Config;
  readonly #hasher: Hasher;
  readonly #filler: Filler;
  /** By full path. */
  readonly #waiting = new Map<string, WantedFile>();
  readonly #hashing = new Set<string>();
  #bodyBytes = 0;

  constructor(config: Config, hasher: Hasher, filler: Filler) {
    this.#config = config;
    this.#hasher = hasher;
    this.#filler = filler;
  }

  /** Files that are not yet hashed, and so have no jobs yet. */
  get pending(): number {
    return this.#waiting.size + this.#hashing.size;
  }

  wantFile(wanted: WantedFile): void {
    if (this.#waiting.size >= this.#config.background.maxJobs) return;
    addWanted(this.#waiting, wanted);
    this.#startNext();
  }

  wantBody({ hash, bytes, recipes }: WantedBody): void {
    if (this.#bodyBytes > BODY_BYTES) return;
    this.#bodyBytes += bytes.length;
    const jobs = recipes.map((recipe) =>
      this.#filler.fill({ source: bytes, hash, size: bytes.length }, recipe),
    );
    void Promise.all(jobs).then(() => (this.#bodyBytes -= bytes.length));
  }

  #startNext(): void {
    for (const [name, wanted] of this.#waiting) {
      if (this.#hashing.size >= CONCURRENCY) return;
      if (this.#hashing.has(name)) continue;
      this.#waiting.delete(name);
      void this.#queue(name, wanted);
    }
  }

  async #queue(name: string, wanted: WantedFile): Promise<void> {
    this.#hashing.add(name);
    try {
      const file = await this.#hasher.identify(new Site(this.#config, wanted), wanted.path);
      if (file) for (const recipe of wanted.recipes) void this.#filler.fill(file, recipe);
    } catch (error) {
      reportUnreadable(name, error);
    }
    this.#hashing.delete(name);
    this.#startNext();
  }
}
