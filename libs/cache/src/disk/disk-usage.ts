import { randomUUID } from 'node:crypto';
import { lstatSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import type { Metrics } from '@bellows/telemetry';
import type { Usage } from '../store.ts';
import type { CacheFolder } from './folder.ts';
import { saveUseTime, useTime } from './use-times.ts';

/** Files are charged in whole blocks, as the file system charges them. */
const BLOCK = 4096;
/** Files removed by hand do not change the marker, so the folder is also rescanned at this interval. */
const RECOUNT_INTERVAL = 600_000;

export function charge(fileSize: number): number {
  return Math.ceil(fileSize / BLOCK) * BLOCK;
}

/** Tests whether an entry is protected from eviction. Each warm-up pass has its own function. */
export type PinnedKeys = (key: string) => boolean;

/** Tracks the disk tier's size and LRU order against its budget. */
export class DiskUsage {
  readonly budget: number;
  evictions = 0;
  readonly #folder: CacheFolder;
  readonly #metrics: Metrics;
  /** Key → charge, least recently used first. */
  #entries = new Map<string, number>();
  /** Access times that have not yet been written to the files. */
  #unsaved = new Map<string, number>();
  /** Each warm-up pass's position in the LRU order, so that its eviction never checks an entry twice. */
  #evictionCursors = new WeakMap<PinnedKeys, Iterator<string, undefined>>();
  #bytes = 0;
  #reserved = 0;
  #mark = '';
  #outdated = true;
  #scanning: Promise<void> | undefined;
  #scannedAt = -Infinity;
  #scanDuration = 0;

  constructor(folder: CacheFolder, budget: number, metrics: Metrics) {
    this.#metrics = metrics;
    this.#folder = folder;
    this.budget = budget;
  }

  get usage(): Usage {
    return { entries: this.#entries.size, bytes: this.#bytes, budget: this.budget };
  }

  /** Rescans the folder on first use, or when another process has changed it. Rescans take at most 10% of the time. */
  async catchUp(): Promise<void> {
    this.#readMark();
    const since = performance.now() - this.#scannedAt;
    if (since > (this.#outdated ? 10 * this.#scanDuration : RECOUNT_INTERVAL)) {
      this.#scanning ??= this.#scan().finally(() => (this.#scanning = undefined));
    }
    await this.#scanning;
  }

  /** Evicts until `bytes` more fit, and reserves that space until `release`. */
  reserve(bytes: number, pinned?: PinnedKeys): boolean {
    const oldest = (pinned && this.#evictionCursors.get(pinned)) ?? this.#entries.keys();
    if (pinned) this.#evictionCursors.set(pinned, oldest);
    while (this.#bytes + this.#reserved + bytes > this.budget) {
      const { value: key } = oldest.next();
      if (key === undefined) return false;
      if (pinned?.(key)) continue;
      this.remove(key);
      this.evictions++;
      this.#metrics.evictions.of('disk').value++;
    }
    this.#reserved += bytes;
    return true;
  }

  release(bytes: number): void {
    this.#reserved -= bytes;
  }

  add(key: string, bytes: number): void {
    this.#forget(key);
    this.#entries.set(key, bytes);
    this.#bytes += bytes;
    this.#unsaved.set(key, useTime());
    this.#writeMark();
  }

  remove(key: string): void {
    rmSync(this.#folder.pathOf(key), { force: true });
    this.#forget(key);
    this.#writeMark();
  }

  touch(key: string): void {
    const bytes = this.#entries.get(key);
    if (bytes === undefined && !this.#scanning) return;
    this.#unsaved.set(key, useTime());
    if (bytes !== undefined && this.#entries.delete(key)) this.#entries.set(key, bytes);
  }

  /** Writes the LRU order to the files' modification times. */
  async save(): Promise<void> {
    for (const [key, usedAt] of [...this.#unsaved]) {
      await saveUseTime(this.#folder, key, usedAt);
      if (this.#unsaved.get(key) === usedAt && !this.#scanning) this.#unsaved.delete(key);
    }
  }

  #forget(key: string): void {
    this.#bytes -= this.#entries.get(key) ?? 0;
    this.#entries.delete(key);
    this.#unsaved.delete(key);
  }

  async #scan(): Promise<void> {
    const started = performance.now();
    this.#outdated = false;
    const found = new Map<string, { bytes: number; usedAt: number }>();
    const statEntry = (key: string): void => {
      const stats = lstatSync(this.#folder.pathOf(key), { throwIfNoEntry: false });
      if (stats?.isFile())
        found.set(key, { bytes: charge(stats.size), usedAt: this.#unsaved.get(key) ?? stats.mtimeMs });
    };
    for await (const key of this.#folder.keys()) statEntry(key);
    // These include whatever was written or used while the count ran.
    for (const key of this.#unsaved.keys()) statEntry(key);

    const ordered = [...found].sort(([, a], [, b]) => a.usedAt - b.usedAt);
    this.#entries = new Map(ordered.map(([key, { bytes }]) => [key, bytes]));
    this.#bytes = ordered.reduce((sum, [, { bytes }]) => sum + bytes, 0);
    this.#evictionCursors = new WeakMap();
    this.#scannedAt = performance.now();
    this.#scanDuration = this.#scannedAt - started;
  }

  #readMark(): void {
    let mark = '';
    try {
      mark = readFileSync(this.#folder.marker, 'latin1');
    } catch {
      // No marker: a new folder, or one that was just emptied.
    }
    if (mark !== this.#mark) this.#outdated = true;
    this.#mark = mark;
  }

  #writeMark(): void {
    this.#readMark();
    try {
      // Overwrite in place: ext4 flushes a file that is truncated and written again.
      const mark = randomUUID();
      writeFileSync(this.#folder.marker, mark, { flag: this.#mark ? 'r+' : 'w', mode: 0o600 });
      this.#mark = mark;
    } catch {
      // The other processes find the change at their next recount.
    }
  }
}
