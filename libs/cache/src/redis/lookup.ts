import { LATE, within } from '@bellows/redis/deadline';
import { LRUCache } from 'lru-cache';
import type { BytesEntry } from '../entry.ts';
import { reportFault } from '../store.ts';
import type { RedisStore } from './redis-store.ts';

/** An answer stands for this long, so that a rush on a missing variant is no rush on Redis. */
const ANSWER_LIFE = 250;

/** One request's allowance for Redis, which starts with its first question and covers all of them. */
export interface Patience {
  endsAt?: number;
}

/** How an HTTP worker reads the Redis tier: never past the deadline, and never with an error. */
export class RedisLookup {
  readonly #store: RedisStore;
  readonly #timeout: number;
  readonly #onFetched: (key: string) => void;
  readonly #answers = new LRUCache<string, Promise<number | undefined>>({ max: 4096, ttl: ANSWER_LIFE });

  constructor(store: RedisStore, timeout: number, onFetched: (key: string) => void) {
    this.#store = store;
    this.#timeout = timeout;
    this.#onFetched = onFetched;
  }

  async sizes(keys: readonly string[], patience: Patience): Promise<(number | undefined)[]> {
    if (!this.#store.link.isUp) return [];
    const answers = keys.map((key) => this.#answers.get(key));
    const unasked = keys.filter((_, index) => answers[index] === undefined);
    const asking = unasked.length > 0 ? this.#store.sizes(unasked).catch(missed) : undefined;
    const all = keys.map((key, index) => {
      let answer = answers[index];
      if (!answer)
        this.#answers.set(
          key,
          (answer = Promise.resolve(asking).then((sizes) => sizes?.[unasked.indexOf(key)])),
        );
      return answer;
    });
    return (await this.wait(Promise.all(all), patience)) ?? [];
  }

  /** Pass the result to `wait`: one that comes too late for its request still serves the next. */
  async get(key: string): Promise<BytesEntry | undefined> {
    const entry = this.#store.link.isUp ? await this.#store.get(key).catch(missed) : undefined;
    if (entry) this.#onFetched(key);
    else this.#answers.set(key, Promise.resolve(undefined));
    return entry;
  }

  async wait<T>(work: Promise<T>, patience: Patience): Promise<T | undefined> {
    patience.endsAt ??= performance.now() + this.#timeout;
    const result = await within(Math.max(1, patience.endsAt - performance.now()), work);
    return result === LATE ? undefined : result;
  }
}

function missed(error: unknown): undefined {
  reportFault('redis', 'read', error);
  return undefined;
}
