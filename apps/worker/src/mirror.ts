import type { Durable } from '@bellows/cache/durable';
import { repeat } from './repeat.ts';

const TOUCH_INTERVAL = 2000;
/** How long background work waits for Redis at start. Without it, it would compress what the cluster already has. */
export const CONNECT_WAIT = 3000;
const TOUCH_BATCH = 500;

/** Carries the HTTP workers' traffic to the tiers behind them, in batches and off the request path. */
export class Mirror {
  readonly #durable: Durable;
  readonly #limit: number;
  readonly #used = new Set<string>();
  readonly #fetched = new Set<string>();

  constructor(durable: Durable, limit: number) {
    this.#durable = durable;
    this.#limit = limit;
    if (durable.redis) void repeat(TOUCH_INTERVAL, () => this.#keepAlive());
  }

  /** Hits in any tier. They keep their entries alive on disk and in Redis. */
  used(keys: readonly string[]): void {
    this.#durable.disk.touch(keys);
    if (this.#durable.redis) for (const key of keys) if (this.#used.size < this.#limit) this.#used.add(key);
  }

  /** Hits in Redis, which are copied to disk. */
  fetched(keys: readonly string[]): void {
    const wasIdle = this.#fetched.size === 0;
    for (const key of keys) if (this.#fetched.size < this.#limit) this.#fetched.add(key);
    if (wasIdle) void this.#copy();
  }

  async #copy(): Promise<void> {
    // At start, an HTTP worker may have reached Redis before this process has.
    if (this.#fetched.size > 0) await this.#durable.redis?.link.whenUp(CONNECT_WAIT);
    for (const key of this.#fetched) {
      await this.#durable.find(key);
      this.#fetched.delete(key);
    }
  }

  async #keepAlive(): Promise<void> {
    // A large file's hash is filed under this machine's inode numbers, and means nothing elsewhere.
    const keys = [...this.#used].filter((key) => !key.endsWith('-stamp'));
    this.#used.clear();
    while (keys.length > 0) await this.#durable.keepShared(keys.splice(0, TOUCH_BATCH));
  }
}
