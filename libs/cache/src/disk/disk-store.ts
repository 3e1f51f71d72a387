import { createHash } from 'node:crypto';
import { renameSync, rmSync, statSync } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { errorCode, OpenFile, stampText } from '@bellows/files';
import type { Telemetry } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';
import { HEADER_SIZE, readHeader, unpack, writeHeader, type BytesEntry, type Entry } from '../entry.ts';
import { createFaultReporter, type FaultReporter, type PutResult, type Store, type Usage } from '../store.ts';
import { charge, DiskUsage, type PinnedKeys } from './disk-usage.ts';
import { CacheFolder } from './folder.ts';

export interface DiskOptions {
  dir: string;
  size: number;
  /** Larger entries are returned as open files. */
  memoryEntry: number;
}

/** Entries are written under a temporary name and renamed, so a reader sees a whole one or none. */
export class DiskStore implements Store {
  readonly tier = 'disk';
  readonly reportFault: FaultReporter;
  readonly #folder: CacheFolder;
  readonly #usage: DiskUsage;
  readonly #bytesLimit: number;
  /** Stamps of large entries whose checksum has been verified, so that each is hashed once and not per request. */
  readonly #checked = new LRUCache<string, true>({ max: 1000 });
  readonly #temps = new Set<string>();

  constructor({ dir, size, memoryEntry }: DiskOptions, telemetry: Telemetry) {
    this.reportFault = createFaultReporter(this.tier, telemetry);
    this.#folder = new CacheFolder(dir);
    this.#usage = new DiskUsage(this.#folder, size, telemetry.metrics);
    this.#bytesLimit = memoryEntry;
  }

  /** A running count. Callers compare it with an earlier value to learn whether the tier is full. */
  get evictions(): number {
    return this.#usage.evictions;
  }

  /** A file that changes whenever any process adds or removes an entry. */
  get marker(): string {
    return this.#folder.marker;
  }

  /** As last counted; `usage` is exact. */
  get bytes(): number {
    return this.#usage.usage.bytes;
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
      this.#usage.touch(key);
    } else {
      this.reportFault('damaged', file.path);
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

  put(key: string, entry: BytesEntry, pinned?: PinnedKeys): Promise<PutResult> {
    return this.#withTemp(key, (temp) =>
      this.#admit(key, temp, entry.size, pinned, () =>
        writeFile(temp, [writeHeader(key, entry), entry.body], { flag: 'wx', mode: 0o600 }),
      ),
    );
  }

  /** Space is reserved only once the size is known, so that a body that cannot fit evicts nothing. */
  putStream(key: string, body: AsyncIterable<Buffer>, pinned?: PinnedKeys): Promise<PutResult> {
    return this.#withTemp(key, async (temp) => {
      const hash = createHash('sha256');
      let size = 0;
      const handle = await open(temp, 'wx', 0o600);
      try {
        await handle.writeFile(Buffer.alloc(HEADER_SIZE));
        for await (const chunk of body) {
          size += chunk.length;
          if (charge(HEADER_SIZE + size) > this.#usage.budget) return 'too-large';
          hash.update(chunk);
          await handle.writeFile(chunk);
        }
        await handle.write(writeHeader(key, { size, digest: hash.digest('hex') }), 0, HEADER_SIZE, 0);
      } finally {
        await handle.close();
      }
      return this.#admit(key, temp, size, pinned);
    });
  }

  touch(keys: readonly string[]): void {
    for (const key of keys) this.#usage.touch(key);
  }

  delete(key: string): void {
    this.#usage.remove(key);
  }

  keys(): AsyncIterable<string> {
    return this.#folder.keys();
  }

  async usage(): Promise<Usage> {
    await this.#usage.catchUp();
    return this.#usage.usage;
  }

  /** Brings the folder within the budget, after a restart with a smaller one or another process's writes. */
  async trim(): Promise<void> {
    await this.#usage.catchUp();
    this.#usage.reserve(0);
    await this.#folder.removeAbandoned();
  }

  /** Persists the LRU order for the next process. */
  save(): Promise<void> {
    return this.#usage.save();
  }

  /** Saves the LRU order and removes unfinished writes. Call it before the process exits. */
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
    pinned?: PinnedKeys,
    write?: () => Promise<void>,
  ): Promise<PutResult> {
    const bytes = charge(HEADER_SIZE + size);
    if (bytes > this.#usage.budget) return 'too-large';
    await this.#usage.catchUp();
    if (!this.#usage.reserve(bytes, pinned)) return 'full';
    try {
      await write?.();
      renameSync(temp, this.#folder.pathOf(key));
      this.#usage.add(key, bytes);
      return 'stored';
    } finally {
      this.#usage.release(bytes);
    }
  }
}
