import { createHash } from 'node:crypto';
import { renameSync, rmSync, statSync } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { OpenFile } from '@bellows/files/open-file';
import { stampText } from '@bellows/files/stamp';
import { errorCode } from '@bellows/files/system-error';
import { LRUCache } from 'lru-cache';
import { HEADER_SIZE, readHeader, unpack, writeHeader, type BytesEntry, type Entry } from '../entry.ts';
import { reportFault, type PutResult, type Store, type Usage } from '../store.ts';
import { CacheFolder } from './folder.ts';
import { charge, Ledger, type Spare } from './ledger.ts';

export interface DiskOptions {
  dir: string;
  size: number;
  /** Larger entries are returned as open files. */
  memoryEntry: number;
}

/** Entries are written under a temporary name and renamed, so a reader sees a whole one or none. */
export class DiskStore implements Store {
  readonly tier = 'disk';
  readonly #folder: CacheFolder;
  readonly #ledger: Ledger;
  readonly #bytesLimit: number;
  /** Stamps of large entries whose checksum held, so that each is read through once and not per request. */
  readonly #checked = new LRUCache<string, true>({ max: 1000 });
  readonly #temps = new Set<string>();

  constructor({ dir, size, memoryEntry }: DiskOptions) {
    this.#folder = new CacheFolder(dir);
    this.#ledger = new Ledger(this.#folder, size);
    this.#bytesLimit = memoryEntry;
  }

  /** Only ever compared with an earlier reading, to learn whether the tier is short of room. */
  get evictions(): number {
    return this.#ledger.evictions;
  }

  /** As last counted; `usage` is exact. */
  get bytes(): number {
    return this.#ledger.usage.bytes;
  }

  async get(key: string): Promise<Entry | undefined> {
    const file = this.#open(key);
    if (!file) return undefined;
    let entry: Entry | undefined;
    try {
      const fits = file.stats.size - HEADER_SIZE <= this.#bytesLimit;
      entry = fits ? unpack(key, await file.read()) : await this.#checkLarge(key, file);
    } finally {
      if (entry?.body !== file) file.close();
    }
    if (entry) {
      this.#ledger.touch(key);
    } else {
      reportFault(this.tier, 'damaged', file.path);
      this.delete(key);
    }
    return entry;
  }

  sizes(keys: readonly string[]): (number | undefined)[] {
    const exists = this.#folder.exists();
    return keys.map((key) => {
      const stats = exists ? statSync(this.#folder.pathOf(key), { throwIfNoEntry: false }) : undefined;
      return stats && Math.max(0, stats.size - HEADER_SIZE);
    });
  }

  put(key: string, entry: BytesEntry, spare?: Spare): Promise<PutResult> {
    return this.#withTemp(key, (temp) =>
      this.#admit(key, temp, entry.size, spare, () =>
        writeFile(temp, [writeHeader(key, entry), entry.body], { flag: 'wx', mode: 0o600 }),
      ),
    );
  }

  /** Room is made only once the size is known, so that a body that cannot fit evicts nothing. */
  putStream(key: string, body: AsyncIterable<Buffer>, spare?: Spare): Promise<PutResult> {
    return this.#withTemp(key, async (temp) => {
      const hash = createHash('sha256');
      let size = 0;
      const handle = await open(temp, 'wx', 0o600);
      try {
        await handle.writeFile(Buffer.alloc(HEADER_SIZE));
        for await (const chunk of body) {
          size += chunk.length;
          if (charge(HEADER_SIZE + size) > this.#ledger.budget) return 'too-large';
          hash.update(chunk);
          await handle.writeFile(chunk);
        }
        await handle.write(writeHeader(key, { size, digest: hash.digest('hex') }), 0, HEADER_SIZE, 0);
      } finally {
        await handle.close();
      }
      return this.#admit(key, temp, size, spare);
    });
  }

  touch(keys: readonly string[]): void {
    for (const key of keys) this.#ledger.touch(key);
  }

  delete(key: string): void {
    this.#ledger.remove(key);
  }

  keys(): AsyncIterable<string> {
    return this.#folder.keys();
  }

  async usage(): Promise<Usage> {
    await this.#ledger.catchUp();
    return this.#ledger.usage;
  }

  /** Brings the folder within the budget, after a restart with a smaller one or another process's writes. */
  async trim(): Promise<void> {
    await this.#ledger.catchUp();
    this.#ledger.reserve(0);
    await this.#folder.removeAbandoned();
  }

  /** Keeps the order of use for the next process. */
  save(): Promise<void> {
    return this.#ledger.save();
  }

  /** For a process about to exit: gives up the writes under way. */
  async close(): Promise<void> {
    await this.save();
    for (const temp of this.#temps) rmSync(temp, { force: true });
  }

  #open(key: string): OpenFile | undefined {
    try {
      return this.#folder.exists() ? new OpenFile(this.#folder.pathOf(key), false) : undefined;
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return undefined;
      throw error;
    }
  }

  async #checkLarge(key: string, file: OpenFile): Promise<Entry | undefined> {
    const header = readHeader(key, await file.read(0, HEADER_SIZE), file.stats.size);
    const stamp = stampText(file.stats);
    if (!header || (!this.#checked.has(stamp) && (await file.hash(HEADER_SIZE)) !== header.digest))
      return undefined;
    this.#checked.set(stamp, true);
    return { ...header, body: file };
  }

  async #withTemp(key: string, work: (temp: string) => Promise<PutResult>): Promise<PutResult> {
    const temp = this.#folder.prepare(key);
    this.#temps.add(temp);
    try {
      return await work(temp);
    } finally {
      this.#temps.delete(temp);
      rmSync(temp, { force: true });
    }
  }

  async #admit(
    key: string,
    temp: string,
    size: number,
    spare?: Spare,
    write?: () => Promise<void>,
  ): Promise<PutResult> {
    const bytes = charge(HEADER_SIZE + size);
    if (bytes > this.#ledger.budget) return 'too-large';
    await this.#ledger.catchUp();
    if (!this.#ledger.reserve(bytes, spare)) return 'full';
    try {
      await write?.();
      renameSync(temp, this.#folder.pathOf(key));
      this.#ledger.add(key, bytes);
      return 'stored';
    } finally {
      this.#ledger.release(bytes);
    }
  }
}
