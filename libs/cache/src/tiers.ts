import type { MaybePromise } from '@bellows/http';
import type { Metrics } from '@bellows/telemetry';
import type { DiskStore } from './disk/disk-store.ts';
import { isBytesEntry, type Entry } from './entry.ts';
import type { MemoryStore } from './memory-store.ts';
import type { Deadline, SharedLookup } from './shared-lookup.ts';
import type { Store, Tier } from './store.ts';

/** The state of one request's lookup through the tiers. */
export interface TierLookup extends Deadline {
  /** The last tier that was read. */
  tier?: Tier;
}

/** Reads through the tiers, nearest first. A tier that fails is a miss, never an error. */
export class Tiers {
  readonly memory: MemoryStore;
  readonly #disk: DiskStore;
  readonly #shared: readonly SharedLookup[];
  readonly #names: readonly Tier[];
  readonly #metrics: Metrics;
  readonly #memoryHits: { value: number };
  readonly #loading = new Map<string, Promise<Entry | undefined>>();
  readonly #fetching = new Map<string, Promise<Entry | undefined>>();

  constructor(memory: MemoryStore, disk: DiskStore, shared: readonly SharedLookup[], metrics: Metrics) {
    this.memory = memory;
    this.#disk = disk;
    this.#shared = shared;
    this.#names = [memory, disk, ...shared].map(({ tier }) => tier);
    this.#metrics = metrics;
    this.#memoryHits = metrics.hits.of(memory.tier);
  }

  async sizes(keys: readonly string[], deadline: Deadline): Promise<(number | undefined)[]> {
    const onDisk = await sizesIn(this.#disk, keys);
    let sizes = this.memory.sizes(keys).map((size, index) => size ?? onDisk[index]);
    for (const shared of this.#shared) {
      const absent = keys.filter((_, index) => sizes[index] === undefined);
      if (absent.length === 0) break;
      const found = await shared.sizes(absent, deadline);
      sizes = keys.map((key, index) => sizes[index] ?? found[absent.indexOf(key)]);
    }
    return sizes;
  }

  /** Like `sizes`, for memory and the disk alone. It reads no entry, so a size of 0 may be a damaged one. */
  sizesOnNode(keys: readonly string[]): (number | undefined)[] {
    const inMemory = this.memory.sizes(keys);
    try {
      const onDisk = this.#disk.sizes(keys);
      return inMemory.map((size, index) => size ?? onDisk[index]);
    } catch (error) {
      this.#disk.reportFault('read', error);
      return inMemory;
    }
  }

  /** Whether every shared tier can be reached just now. If not, a miss proves nothing. */
  get isComplete(): boolean {
    return this.#shared.every((shared) => shared.isUp);
  }

  /** Whether the entry would outlive this process. The answer comes at once if the disk decides it. */
  isPersisted(key: string, deadline: Deadline = {}): MaybePromise<boolean> {
    try {
      if (this.#disk.sizes([key])[0] !== undefined) return true;
    } catch (error) {
      this.#disk.reportFault('read', error);
    }
    if (this.#shared.length === 0) return false;
    return Promise.all(this.#shared.map((shared) => shared.sizes([key], deadline))).then((found) =>
      found.some(([size]) => size !== undefined),
    );
  }

  /** Each persistent tier's copy of an entry that may be replaced, nearest first. None of them enters memory. */
  async *copiesOf(key: string): AsyncGenerator<Entry> {
    // Most keys are absent, and a failed `open` costs several times a `stat`.
    const [size] = await sizesIn(this.#disk, [key]);
    const onDisk = size === undefined ? undefined : await getFrom(this.#disk, key);
    if (onDisk) yield onDisk;
    const deadline: Deadline = {};
    for (const shared of this.#shared) {
      const entry = await shared.wait(shared.get(key), deadline);
      if (entry) yield entry;
    }
  }

  /** Shared tiers are read only as part of a `lookup`, which holds their deadline. */
  async get(key: string, lookup?: TierLookup): Promise<Entry | undefined> {
    const held = this.memory.get(key);
    let entry = held ?? (await this.#fromDisk(key));
    if (!lookup) return entry;
    lookup.tier = held ? this.memory.tier : this.#disk.tier;
    for (const shared of this.#shared) {
      if (entry) break;
      lookup.tier = shared.tier;
      const id = `${shared.tier} ${key}`;
      entry = await shared.wait(
        this.#fetching.get(id) ?? this.#load(this.#fetching, id, key, shared.get(key)),
        lookup,
      );
    }
    return entry;
  }

  /** Counts a request's hit in one tier, or in none, and its misses in the tiers before that. */
  count(found: Tier | undefined): void {
    if (found === 'memory') return void this.#memoryHits.value++;
    for (const tier of this.#names) {
      (tier === found ? this.#metrics.hits : this.#metrics.misses).of(tier).value++;
      if (tier === found) return;
    }
  }

  /** Lists every tier that has the entry, without marking it as used. */
  async locate(key: string): Promise<{ bytes: number | undefined; tiers: Tier[] }> {
    const sizes = [
      this.memory.sizes([key]),
      await sizesIn(this.#disk, [key]),
      ...(await Promise.all(this.#shared.map((shared) => shared.sizes([key], {})))),
    ].map(([size]) => size);
    return {
      bytes: sizes.find((size) => size !== undefined),
      tiers: this.#names.filter((_, index) => sizes[index] !== undefined),
    };
  }

  async #fromDisk(key: string): Promise<Entry | undefined> {
    const pending = this.#loading.get(key);
    if (!pending) return this.#load(this.#loading, key, key, getFrom(this.#disk, key));
    const entry = await pending;
    // An open file has one owner, so each reader opens its own once the first has checked it.
    return !entry || isBytesEntry(entry) ? entry : getFrom(this.#disk, key);
  }

  #load(
    inFlight: Map<string, Promise<Entry | undefined>>,
    id: string,
    key: string,
    reading: Promise<Entry | undefined>,
  ): Promise<Entry | undefined> {
    const loading = reading.then((entry) => {
      inFlight.delete(id);
      if (entry && isBytesEntry(entry)) this.memory.put(key, entry);
      return entry;
    });
    inFlight.set(id, loading);
    return loading;
  }
}

export async function getFrom(store: Store, key: string): Promise<Entry | undefined> {
  try {
    return await store.get(key);
  } catch (error) {
    store.reportFault('read', error);
    return undefined;
  }
}

export async function sizesIn(store: Store, keys: readonly string[]): Promise<(number | undefined)[]> {
  try {
    const sizes = await store.sizes(keys);
    // A truncated entry would look like "no gain" and never be read again, so entries of size 0 are verified.
    for (const [index, key] of keys.entries()) {
      if (sizes[index] === 0) sizes[index] = (await store.get(key))?.size;
    }
    return sizes;
  } catch (error) {
    store.reportFault('read', error);
    return keys.map(() => undefined);
  }
}
