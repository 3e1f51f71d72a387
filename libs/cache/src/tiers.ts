import { isBytesEntry, type Entry } from './entry.ts';
import type { MemoryStore } from './memory-store.ts';
import type { Patience, RedisLookup } from './redis/lookup.ts';
import { reportFault, type Store } from './store.ts';

/** Reads through the tiers, nearest first. A tier that fails is a miss, never an error. */
export class Tiers {
  readonly memory: MemoryStore;
  readonly #disk: Store;
  readonly #redis: RedisLookup | undefined;
  readonly #loading = new Map<string, Promise<Entry | undefined>>();
  readonly #fetching = new Map<string, Promise<Entry | undefined>>();

  constructor(memory: MemoryStore, disk: Store, redis?: RedisLookup) {
    this.memory = memory;
    this.#disk = disk;
    this.#redis = redis;
  }

  async sizes(keys: readonly string[], patience: Patience): Promise<(number | undefined)[]> {
    const stored = await sizesIn(this.#disk, keys);
    const local = this.memory.sizes(keys).map((size, index) => size ?? stored[index]);
    const absent = keys.filter((_, index) => local[index] === undefined);
    if (!this.#redis || absent.length === 0) return local;
    const shared = await this.#redis.sizes(absent, patience);
    return keys.map((key, index) => local[index] ?? shared[absent.indexOf(key)]);
  }

  /** Redis is asked only with `patience`. */
  async get(key: string, patience?: Patience): Promise<Entry | undefined> {
    const local = this.memory.get(key) ?? (await this.#fromDisk(key));
    const redis = this.#redis;
    if (local || !redis || !patience) return local;
    return redis.wait(this.#fetching.get(key) ?? this.#load(this.#fetching, key, redis.get(key)), patience);
  }

  async #fromDisk(key: string): Promise<Entry | undefined> {
    const pending = this.#loading.get(key);
    if (!pending) return this.#load(this.#loading, key, getFrom(this.#disk, key));
    const entry = await pending;
    // An open file has one owner, so each reader opens its own once the first has checked it.
    return !entry || isBytesEntry(entry) ? entry : getFrom(this.#disk, key);
  }

  #load(
    flights: Map<string, Promise<Entry | undefined>>,
    key: string,
    reading: Promise<Entry | undefined>,
  ): Promise<Entry | undefined> {
    const flight = reading.then((entry) => {
      flights.delete(key);
      if (entry && isBytesEntry(entry)) this.memory.put(key, entry);
      return entry;
    });
    flights.set(key, flight);
    return flight;
  }
}

export async function getFrom(store: Store, key: string): Promise<Entry | undefined> {
  try {
    return await store.get(key);
  } catch (error) {
    reportFault(store.tier, 'read', error);
    return undefined;
  }
}

export async function sizesIn(store: Store, keys: readonly string[]): Promise<(number | undefined)[]> {
  try {
    const sizes = await store.sizes(keys);
    // An entry cut short would pass for "no gain", and never be read again to show its damage.
    for (const [index, key] of keys.entries()) {
      if (sizes[index] === 0) sizes[index] = (await store.get(key))?.size;
    }
    return sizes;
  } catch (error) {
    reportFault(store.tier, 'read', error);
    return keys.map(() => undefined);
  }
}
