import type { PersistentTiers } from '@bellows/cache';
import { repeat } from './repeat.ts';

const TOUCH_INTERVAL = 2000;
const TOUCH_BATCH = 500;

/** Applies the HTTP workers' hits to the persistent tiers, in batches and off the request path. */
export class TierSync {
  readonly #persistent: PersistentTiers;
  readonly #limit: number;
  readonly #used = new Set<string>();
  readonly #fetched = new Set<string>();

  constructor(persistent: PersistentTiers, limit: number) {
    this.#persistent = persistent;
    this.#limit = limit;
    if (persistent.shared.length > 0) void repeat(TOUCH_INTERVAL, () => this.#keepAlive());
  }

  /** Records hits in any tier, which refreshes the entries' LRU position on disk and in Redis. */
  markUsed(keys: readonly string[]): void {
    this.#persistent.disk.touch(keys);
    if (this.#persistent.shared.length > 0)
      for (const key of keys) if (this.#used.size < this.#limit) this.#used.add(key);
  }

  /** Hits in Redis, which are copied to disk. */
  markFetched(keys: readonly string[]): void {
    const wasIdle = this.#fetched.size === 0;
    for (const key of keys) if (this.#fetched.size < this.#limit) this.#fetched.add(key);
    if (wasIdle) void this.#copy();
  }

  async #copy(): Promise<void> {
    for (const key of this.#fetched) {
      await this.#persistent.find(key);
      this.#fetched.delete(key);
    }
  }

  async #keepAlive(): Promise<void> {
    // A large file's hash is keyed by this machine's inode numbers, so it is not shared.
    const keys = [...this.#used].filter((key) => !key.endsWith('-stamp'));
    this.#used.clear();
    while (keys.length > 0) await this.#persistent.keepShared(keys.splice(0, TOUCH_BATCH));
  }
}
