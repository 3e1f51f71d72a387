import { bodyOf, dictionaryKey, entryOf, getFrom, type PersistentTiers } from '@bellows/cache';
import { sha256 } from '@bellows/files';
import type { DictionaryGroup } from '../group.ts';
import {
  encodeRecord,
  hostsKey,
  recordIn,
  recordKey,
  sourcesIn,
  sourcesKey,
  type SiteRecord,
} from './record.ts';

const MAX_HOSTS = 64;

/** A record as it was read. `digest` is that of the shared tier's copy, if there is one. */
export interface HeldRecord {
  readonly record: SiteRecord | undefined;
  readonly digest: string | undefined;
}

/** Runs in the background: reads and writes a site's dictionaries, so that all nodes agree on them. */
export class SiteDictionaryStore {
  readonly #persistent: PersistentTiers;

  constructor(persistent: PersistentTiers) {
    this.#persistent = persistent;
  }

  /** False while Redis is down. A dictionary that other nodes cannot read must not be announced. */
  async isWritable(): Promise<boolean> {
    return (await this.#persistent.reachable()).length === this.#persistent.shared.length;
  }

  /** The cluster's record, or else this node's. Throws if Redis fails, since it may hold a later one. */
  async read(scope: DictionaryGroup): Promise<HeldRecord> {
    const { disk, shared } = this.#persistent;
    const agreed = await shared[0]?.get(recordKey(scope));
    return { record: recordIn(agreed ?? (await getFrom(disk, recordKey(scope)))), digest: agreed?.digest };
  }

  /** Replaces `held`, unless another node has done so first. Returns the record that holds. */
  async write(scope: DictionaryGroup, held: HeldRecord, record: SiteRecord): Promise<SiteRecord | undefined> {
    const { disk, shared } = this.#persistent;
    const key = recordKey(scope);
    const own = entryOf(encodeRecord(record));
    if (own.digest !== held.digest) await shared[0]?.put(key, own, true, held.digest ?? false);
    const agreed = shared[0] ? await shared[0].get(key) : own;
    if (!agreed) return undefined;
    const isOnDisk =
      (await getFrom(disk, key))?.digest === agreed.digest ||
      (await disk.put(key, agreed).catch((error: unknown) => disk.reportFault('write', error))) === 'stored';
    return isOnDisk || shared[0] ? recordIn(agreed) : undefined;
  }

  /** A dictionary, if any tier still has it. It is copied to those that lack it. */
  async dictionary(scope: DictionaryGroup, hash: string): Promise<Buffer | undefined> {
    const key = dictionaryKey(scope.id, hash);
    const bytes = await this.#persistent.read(key);
    if (!bytes || sha256(bytes) !== hash) return undefined;
    await this.#persistent.find(key);
    await this.#persistent.keepShared([key, sourcesKey(scope, hash)], true);
    return bytes;
  }

  async sources(scope: DictionaryGroup, hash: string): Promise<readonly string[]> {
    return sourcesIn(await this.#persistent.read(sourcesKey(scope, hash)));
  }

  /** Resolves to whether every node can now read the dictionary. */
  async add(scope: DictionaryGroup, bytes: Buffer, paths: readonly string[]): Promise<boolean> {
    const entry = entryOf(bytes);
    const keys = [sourcesKey(scope, entry.digest), dictionaryKey(scope.id, entry.digest)] as const;
    await this.#persistent.put(keys[0], entryOf(encodeRecord({ paths })), undefined, true);
    await this.#persistent.put(keys[1], entry);
    return this.#persistent.hasForAll(keys);
  }

  /** The host names that were trained for most recently, on any node. */
  async hosts(site: string): Promise<string[]> {
    const stores = [...(await this.#persistent.reachable()), this.#persistent.disk];
    const entries = await Promise.all(stores.map((store) => getFrom(store, hostsKey(site))));
    const lists = await Promise.all(entries.map(async (entry) => sourcesIn(entry && (await bodyOf(entry)))));
    return [...new Set(lists.flat())];
  }

  async addHost(site: string, host: string): Promise<void> {
    const paths = [...new Set([host, ...(await this.hosts(site))])].slice(0, MAX_HOSTS);
    await this.#persistent.write({ key: hostsKey(site), bytes: encodeRecord({ paths }), replaces: true });
  }

  async remove(scope: DictionaryGroup, hash: string): Promise<void> {
    const { disk, shared } = this.#persistent;
    for (const store of [...shared, disk]) await store.delete(dictionaryKey(scope.id, hash));
  }
}
