import { setTimeout as delay } from 'node:timers/promises';
import { entryOf, getFrom, stampKey, type DiskStore } from '@bellows/cache';
import type { Config } from '@bellows/config';
import { isSettled, settlingTime, stampOf, stampText, type OpenFile, type Stamp } from '@bellows/files';
import type { Source } from '@bellows/queue';
import type { DocumentRoot } from '@bellows/static';
import { LRUCache } from 'lru-cache';

export interface HashedFile extends Source {
  readonly stamp: Stamp;
}

/** Hashes files for background jobs, and stores the hashes of large files on disk for the HTTP workers. */
export class FileHasher {
  readonly #disk: DiskStore;
  readonly #hashLimit: number;
  readonly #hashes: LRUCache<string, Promise<string>>;

  constructor(config: Config, disk: DiskStore) {
    this.#disk = disk;
    this.#hashLimit = config.static.hashLimit;
    this.#hashes = new LRUCache({ maxSize: config.background.maxJobs, sizeCalculation: () => 1 });
  }

  /** The key of the entry that holds this file's hash, if it is large enough to have one. */
  hashEntryKey(stamp: Stamp): string | undefined {
    return stamp.size > this.#hashLimit ? stampKey(stamp) : undefined;
  }

  /** Undefined when the path may not be served. Throws `FileChangedError` while it is being written. */
  async identify(root: DocumentRoot, path: string): Promise<HashedFile | undefined> {
    const file = root.open(path);
    if (!file) return undefined;
    const stamp = stampOf(file.stats);
    try {
      const key = this.hashEntryKey(stamp);
      const stored = key === undefined ? undefined : (await getFrom(this.#disk, key))?.body;
      const hash = Buffer.isBuffer(stored) ? stored.toString('hex') : await this.#hashOnce(file);
      if (key !== undefined && !stored) {
        await this.#disk
          .put(key, entryOf(Buffer.from(hash, 'hex')))
          .catch((error) => this.#disk.reportFault('write', error));
      }
      return { source: file.path, hash, size: stamp.size, stamp };
    } catch (error) {
      this.#hashes.delete(stampText(stamp));
      throw error;
    } finally {
      file.close();
    }
  }

  #hashOnce(file: OpenFile): Promise<string> {
    const id = stampText(file.stats);
    let hash = this.#hashes.get(id);
    if (!hash) this.#hashes.set(id, (hash = hashWhenSettled(file)));
    return hash;
  }
}

async function hashWhenSettled(file: OpenFile): Promise<string> {
  if (!isSettled(file.stats)) await delay(settlingTime(file.stats));
  file.assertIntact();
  const hash = await file.hash();
  file.assertIntact();
  return hash;
}
