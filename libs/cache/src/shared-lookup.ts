import { TIMED_OUT, withTimeout } from '@bellows/redis';
import { LRUCache } from 'lru-cache';
import type { BytesEntry } from './entry.ts';
import type { SharedReader, Tier } from './store.ts';

/** How long a lookup's result is cached, so that many requests for a missing variant cost one lookup. */
const RESULT_TTL = 250;

/** One request's time limit for shared tiers. It starts at the first lookup, and covers all of them. */
export interface Deadline {
  endsAt?: number;
}

/** Reads a shared tier for requests: never past the deadline, and never with an error. */
export class SharedLookup {
  readonly tier: Tier;
  readonly #store: SharedReader;
  readonly #timeout: number;
  readonly #onFetched: (key: string) => void;
  readonly #results = new LRUCache<string, Promise<number | undefined>>({ max: 4096, ttl: RESULT_TTL });

  constructor(store: SharedReader, timeout: number, onFetched: (key: string) => void) {
    this.tier = store.tier;
    this.#store = store;
    this.#timeout = timeout;
    this.#onFetched = onFetched;
  }

  get isUp(): boolean {
    return this.#store.isUp;
  }

  async sizes(keys: readonly string[], deadline: Deadline): Promise<(number | undefined)[]> {
    if (!this.#store.isUp) return [];
    const results = keys.map((key) => this.#results.get(key));
    const uncached = keys.filter((_, index) => results[index] === undefined);
    const lookup = uncached.length > 0 ? this.#store.sizes(uncached).catch(this.#onReadError) : undefined;
    const all = keys.map((key, index) => {
      let cached = results[index];
      if (!cached)
        this.#results.set(
          key,
          (cached = Promise.resolve(lookup).then((sizes) => sizes?.[uncached.indexOf(key)])),
        );
      return cached;
    });
    return (await this.wait(Promise.all(all), deadline)) ?? [];
  }

  /** Pass the result to `wait`. An entry that arrives after the deadline still serves the next request. */
  async get(key: string): Promise<BytesEntry | undefined> {
    const entry = this.#store.isUp ? await this.#store.get(key).catch(this.#onReadError) : undefined;
    if (entry) this.#onFetched(key);
    else this.#results.set(key, Promise.resolve(undefined));
    return entry;
  }

  async wait<T>(work: Promise<T>, deadline: Deadline): Promise<T | undefined> {
    deadline.endsAt ??= performance.now() + this.#timeout;
    // Rounded up, so that a store's own timeout of the same length has marked it as down by then.
    const result = await withTimeout(Math.max(1, Math.ceil(deadline.endsAt - performance.now())), work);
    return result === TIMED_OUT ? undefined : result;
  }

  readonly #onReadError = (error: unknown): undefined => void this.#store.reportFault('read', error);
}
