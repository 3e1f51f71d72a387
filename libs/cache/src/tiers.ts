import { isBytesEntry, type Entry } from './entry.ts';
import type { MemoryStore } from './memory-store.ts';
import { reportFault, type Store } from './store.ts';

/** Reads through the tiers, nearest first. A tier that fails is a miss, never an error. */
export class Tiers {
  readonly memory: MemoryStore;
  readonly #disk: Store;
  readonly #loading = new Map<string, Promise<Entry | undefined>>();

  constructor(memory: MemoryStore, disk: Store) {
    this.memory = memory;
    this.#disk = disk;
  }

  async sizes(keys: readonly string[]): Promise<(number | undefined)[]> {
    const stored = await sizesIn(this.#disk, keys);
    return this.memory.sizes(keys).map((size, index) => size ?? stored[index]);
  }

  async get(key: string): Promise<Entry | undefined> {
    const held = this.memory.get(key);
    if (held) return held;
    const pending = this.#loading.get(key);
    if (pending) {
      const entry = await pending;
      // An open file has one owner, so each reader opens its own once the first has checked it.
      return !entry || isBytesEntry(entry) ? entry : this.#load(key);
    }
    const loading = this.#load(key).finally(() => this.#loading.delete(key));
    this.#loading.set(key, loading);
    return loading;
  }

  async #load(key: string): Promise<Entry | undefined> {
    const entry = await getFrom(this.#disk, key);
    if (entry && isBytesEntry(entry)) this.memory.put(key, entry);
    return entry;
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
