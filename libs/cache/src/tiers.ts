import { metrics } from '@bellows/telemetry/metrics';
import { isBytesEntry, type Entry } from './entry.ts';
import type { MemoryStore } from './memory-store.ts';
import type { Patience, RedisLookup } from './redis/lookup.ts';
import { reportFault, type Store, type Tier } from './store.ts';

/** One request's way through the tiers. */
export interface Search extends Patience {
  /** The last that was asked for an entry. */
  tier?: Tier;
}

const MEMORY_HITS = metrics.hits.of('memory');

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

  /** Redis is asked only as part of a `search`. */
  async get(key: string, search?: Search): Promise<Entry | undefined> {
    const held = this.memory.get(key);
    const local = held ?? (await this.#fromDisk(key));
    const redis = this.#redis;
    if (search) search.tier = held ? 'memory' : local ? 'disk' : 'redis';
    if (local || !redis || !search) return local;
    return redis.wait(this.#fetching.get(key) ?? this.#load(this.#fetching, key, redis.get(key)), search);
  }

  /** Counts a request's hit in one tier, or in none, and its misses in those before. */
  count(found: Tier | undefined): void {
    if (found === 'memory') return void MEMORY_HITS.value++;
    for (const tier of this.#redis ? ['memory', 'disk', 'redis'] : ['memory', 'disk']) {
      (tier === found ? metrics.hits : metrics.misses).of(tier).value++;
      if (tier === found) return;
    }
  }

  /** Every tier that has the entry, without using it. */
  async locate(key: string): Promise<{ bytes: number | undefined; tiers: Tier[] }> {
    const sizes = {
      memory: this.memory.sizes([key]),
      disk: await sizesIn(this.#disk, [key]),
      redis: (await this.#redis?.sizes([key], {})) ?? [],
    };
    const tiers = (['memory', 'disk', 'redis'] as const).filter((tier) => sizes[tier][0] !== undefined);
    return { bytes: tiers[0] && sizes[tiers[0]][0], tiers };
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
