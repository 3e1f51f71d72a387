import { entryOf, identityKey, type PersistentTiers } from '@bellows/cache';
import { escapePath } from '@bellows/http';
import { namesOfFile, NOWHERE, type Purgeable, type PurgeWatch } from '@bellows/http-cache';
import { encodeRecord, fileKey, type FileRecord } from './record.ts';

/** `unshared`: it is on this node's disk, but Redis is down or has refused it. */
export type RetainResult = 'stored' | 'unshared' | 'unwritable' | 'purged';

/** Runs in the background: writes the records and the content of what is retained. */
export class RetentionStore {
  readonly #persistent: PersistentTiers;
  readonly #purges: PurgeWatch;
  #position = NOWHERE;

  constructor(persistent: PersistentTiers, purges: PurgeWatch) {
    this.#persistent = persistent;
    this.#purges = purges;
  }

  /** Reads the latest purges. True if the cache has been emptied or lost since the last call. */
  async catchUp(): Promise<boolean> {
    await this.#persistent.reachable();
    await this.#purges.catchUp();
    const { position } = this.#purges;
    const isReset = position.epoch !== this.#position.epoch || this.#purges.isEmptiedSince(this.#position);
    this.#position = position;
    return isReset;
  }

  /** Call it when a file is first seen. A purge from then on withdraws it, however often it is seen again. */
  watchFile(path: string): Purgeable {
    return {
      purgeNames: namesOfFile(escapePath(path)),
      fields: { requestedAt: Date.now() },
      position: this.#purges.position,
      checkedRevision: -1,
    };
  }

  /** `read` is called unless some tier has the content. */
  async addFile(
    site: string,
    file: Omit<FileRecord, 'seenAt' | 'position'>,
    watched: Purgeable,
    read: () => Promise<Buffer>,
  ): Promise<RetainResult> {
    if (this.#purges.isPurged(watched)) return 'purged';
    const record = encodeRecord({ ...file, seenAt: Date.now(), position: watched.position });
    return this.add(fileKey(site, file.path), record, file.hash, read);
  }

  async add(
    key: string,
    record: Buffer,
    hash: string,
    read: (() => Promise<Buffer>) | undefined,
  ): Promise<RetainResult> {
    const persistent = this.#persistent;
    const content = identityKey(hash);
    // The content comes first, so that no node finds a record without it.
    if ((await persistent.find(content)) !== undefined) {
      persistent.disk.touch([content]);
      await persistent.keepShared([content], true);
    } else if (!read || (await persistent.put(content, entryOf(await read()))) !== 'stored')
      return 'unwritable';
    if ((await persistent.put(key, entryOf(record), undefined, true)) !== 'stored') return 'unwritable';
    return (await persistent.hasForAll([content, key])) ? 'stored' : 'unshared';
  }
}
