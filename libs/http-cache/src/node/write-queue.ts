import { identityKey, type EntryWrite } from '@bellows/cache';
import type { Write } from '../storage/records.ts';

/** Past this, a response stays in its worker's memory only. */
const MAX_BYTES = 32 * 1024 * 1024;
const OVERHEAD = 512;
const BATCH = { writes: 64, bytes: 1024 * 1024 };

/** Holds records until the background work has stored them, so that there is no moment when no worker can find one. */
export class WriteQueue {
  readonly #writes = new Map<string, Write>();
  readonly #store: (entries: EntryWrite[]) => Promise<unknown>;
  #bytes = 0;
  #draining: Promise<void> | undefined;

  constructor(store: (entries: EntryWrite[]) => Promise<unknown>) {
    this.#store = store;
  }

  get(key: string): Write | undefined {
    return this.#writes.get(key);
  }

  add(write: Write): void {
    this.#remove(this.#writes.get(write.key));
    if (this.#bytes >= MAX_BYTES) return;
    this.#writes.set(write.key, write);
    this.#bytes += sizeOf(write);
    this.#draining ??= this.#drain();
  }

  async whenEmpty(): Promise<void> {
    await this.#draining;
  }

  async #drain(): Promise<void> {
    while (this.#writes.size > 0) {
      const batch = this.#nextBatch();
      const bodies = new Map(batch.flatMap(({ body }) => (body ? [[body.hash, body.bytes]] : [])));
      // A write that fails costs only a later miss. The tiers report their own faults.
      await this.#store([
        ...[...bodies].map(([hash, bytes]) => ({ key: identityKey(hash), bytes, replaces: false })),
        ...batch.map(({ key, record }) => ({ key, bytes: record, replaces: true })),
      ]).catch(() => {});
      for (const write of batch) this.#remove(write);
    }
    this.#draining = undefined;
  }

  #nextBatch(): Write[] {
    const batch: Write[] = [];
    let bytes = 0;
    for (const write of this.#writes.values())
      if (batch.push(write) >= BATCH.writes || (bytes += sizeOf(write)) >= BATCH.bytes) break;
    return batch;
  }

  #remove(write: Write | undefined): void {
    if (!write || this.#writes.get(write.key) !== write) return;
    this.#writes.delete(write.key);
    this.#bytes -= sizeOf(write);
  }
}

function sizeOf({ record, body }: Write): number {
  return record.length + (body?.bytes.length ?? 0) + OVERHEAD;
}
