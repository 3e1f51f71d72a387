import type { EntryWrite } from './background-client.ts';
import type { DiskStore } from './disk/disk-store.ts';
import type { PinnedKeys } from './disk/disk-usage.ts';
import { bodyOf, entryOf, isBytesEntry, type BytesEntry, type Entry } from './entry.ts';
import type { PutResult, SharedStore } from './store.ts';
import { getFrom, sizesIn } from './tiers.ts';

/** The disk and shared tiers, as background work writes them. An entry missing from one is copied from another. */
export class PersistentTiers {
  readonly disk: DiskStore;
  readonly shared: readonly SharedStore[];
  readonly #connected: Promise<unknown>;
  readonly #evictsToShare: boolean;

  /**
   * Work on the shared tiers waits for `connected`. Otherwise a new process would take them for unreachable: it would
   * compress what they already have, and keep its first entries to itself.
   *
   * With `evictsToShare`, a shared tier evicts entries to make room for those on disk, as a deploy needs. Serving
   * nodes leave it off: with a site larger than that tier, they would evict each other's entries forever.
   */
  constructor(
    disk: DiskStore,
    shared: readonly SharedStore[],
    connected: Promise<unknown>,
    evictsToShare: boolean,
  ) {
    this.disk = disk;
    this.shared = shared;
    this.#connected = connected;
    this.#evictsToShare = evictsToShare;
  }

  /** The shared tiers that can be reached just now. */
  async reachable(): Promise<SharedStore[]> {
    await this.#connected;
    return this.shared.filter((store) => store.isUp);
  }

  /** A running count, only ever compared with an earlier value. */
  get evictions(): number {
    return this.shared.reduce((sum, store) => sum + store.evictions, this.disk.evictions);
  }

  /** Returns the entry's size if any tier has it, and copies the entry to the tiers that lack it. */
  async find(key: string, pinned?: PinnedKeys): Promise<number | undefined> {
    const [size] = await sizesIn(this.disk, [key]);
    if (size === undefined) return this.pull(key, pinned);
    await this.keepShared([key]);
    return size;
  }

  /** The whole body, from any tier. */
  async read(key: string): Promise<Buffer | undefined> {
    const entry = (await getFrom(this.disk, key)) ?? (await this.#getShared(key));
    return entry && bodyOf(entry);
  }

  /** Copies an entry from a shared tier to disk, and returns its size if one had it. */
  async pull(key: string, pinned?: PinnedKeys): Promise<number | undefined> {
    const entry = await this.#getShared(key);
    if (!entry || !isBytesEntry(entry)) return undefined;
    await this.#copyToDisk(key, entry, pinned);
    return entry.size;
  }

  /** Returns `stored` if any tier stored the entry. Otherwise the result, or the error, is the disk's. */
  async put(key: string, entry: BytesEntry, pinned?: PinnedKeys, replaces = false): Promise<PutResult> {
    const stores = await this.reachable();
    const results = await Promise.all(stores.map((store) => share(store, key, entry, true, replaces)));
    if (!results.includes(true)) return this.disk.put(key, entry, pinned);
    await this.#copyToDisk(key, entry, pinned);
    return 'stored';
  }

  /** Whether every node can read the entries: from each shared tier, or without one from the disk. */
  async hasForAll(keys: readonly string[]): Promise<boolean> {
    await this.#connected;
    const stores = this.shared.length > 0 ? this.shared : [this.disk];
    const sizes = await Promise.all(stores.map((store) => sizesIn(store, keys)));
    return sizes.flat().every((size) => size !== undefined);
  }

  /** Stores an entry in every tier. One that `replaces` overwrites what is there. It never throws. */
  async write({ key, bytes, replaces }: EntryWrite): Promise<void> {
    const isOnDisk = !replaces && (await sizesIn(this.disk, [key]))[0] !== undefined;
    if (isOnDisk) {
      this.disk.touch([key]);
      return this.keepShared([key], true);
    }
    const entry = entryOf(bytes);
    const copying = this.#copyToDisk(key, entry, undefined);
    const stores = await this.reachable();
    await Promise.all([copying, ...stores.map((store) => share(store, key, entry, true, replaces))]);
  }

  /** Marks entries as used in the shared tiers, and copies from disk those that a tier lacks. */
  async keepShared(keys: readonly string[], evict = this.#evictsToShare): Promise<void> {
    for (const store of await this.reachable())
      await this.#keepIn(store, keys, evict).catch((error: unknown) => store.reportFault('write', error));
  }

  async #keepIn(store: SharedStore, keys: readonly string[], evict: boolean): Promise<void> {
    const absent = await store.touchAndListAbsent(keys);
    if (absent.length === 0) return;
    const { bytes, budget } = await store.usage();
    const limit = Math.min(store.entryLimit, evict ? budget : budget - bytes);
    const sizes = await sizesIn(this.disk, absent);
    for (const key of absent.filter((_, index) => (sizes[index] ?? Infinity) <= limit)) {
      const entry = await getFrom(this.disk, key);
      if (entry) await share(store, key, { ...entry, body: await bodyOf(entry) }, evict);
    }
  }

  async #getShared(key: string): Promise<Entry | undefined> {
    for (const store of await this.reachable()) {
      const entry = await getFrom(store, key);
      if (entry) return entry;
    }
    return undefined;
  }

  async #copyToDisk(key: string, entry: BytesEntry, pinned: PinnedKeys | undefined): Promise<void> {
    await this.disk.put(key, entry, pinned).catch((error: unknown) => this.disk.reportFault('write', error));
  }
}

async function share(
  store: SharedStore,
  key: string,
  entry: BytesEntry,
  evict: boolean,
  replaces = false,
): Promise<boolean> {
  try {
    return store.isUp && (await store.put(key, entry, evict, replaces)) === 'stored';
  } catch (error) {
    store.reportFault('write', error);
    return false;
  }
}
