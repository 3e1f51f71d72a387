import type { Telemetry } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';
import type { BytesEntry } from './entry.ts';
import { createFaultReporter, type FaultReporter, type PutResult, type Store, type Usage } from './store.ts';

/** The approximate memory of an entry's key, digest and wrapper objects, on and off V8's heap. */
const ENTRY_OVERHEAD = 768;

/** An entry's place in the memory tier. Holding it spares a lookup, and does not keep an evicted entry alive. */
export interface MemorySlot {
  /** Undefined once the entry has been removed or replaced. */
  entry: BytesEntry | undefined;
  /** Set it on each use. The entry is then passed over once when it is the oldest. */
  isUsed: boolean;
}

export class MemoryStore implements Store {
  readonly tier = 'memory';
  readonly reportFault: FaultReporter;
  readonly #entries: LRUCache<string, MemorySlot>;

  constructor(budget: number, entryLimit: number, telemetry: Telemetry) {
    this.reportFault = createFaultReporter(this.tier, telemetry);
    this.#entries = new LRUCache({
      maxSize: budget,
      maxEntrySize: Math.min(budget, entryLimit + ENTRY_OVERHEAD),
      sizeCalculation: ({ entry }) => (entry?.size ?? 0) + ENTRY_OVERHEAD,
      dispose: (slot, _key, reason) => {
        slot.entry = undefined;
        if (reason === 'evict') telemetry.metrics.evictions.of(this.tier).value++;
      },
    });
  }

  get(key: string): BytesEntry | undefined {
    return this.#entries.get(key)?.entry;
  }

  slotOf(key: string): MemorySlot | undefined {
    return this.#entries.peek(key);
  }

  sizes(keys: readonly string[]): (number | undefined)[] {
    return keys.map((key) => this.#entries.peek(key)?.entry?.size);
  }

  put(key: string, entry: BytesEntry): PutResult {
    const entries = this.#entries;
    const known = entries.get(key)?.entry;
    // Replacing an entry with itself would end the ready responses that hold its slot.
    if (known?.body === entry.body) return 'stored';
    entries.delete(key);
    this.#makeRoom(entry.size + ENTRY_OVERHEAD);
    return entries.set(key, { entry, isUsed: false }).has(key) ? 'stored' : 'too-large';
  }

  touch(keys: readonly string[]): void {
    for (const key of keys) this.#entries.get(key);
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  keys(): Iterable<string> {
    return [...this.#entries.keys()];
  }

  usage(): Usage {
    const { size, calculatedSize, maxSize } = this.#entries;
    return { entries: size, bytes: calculatedSize, budget: maxSize };
  }

  /** Evicts the oldest entries, and gives those that were used through their slots a second chance. */
  #makeRoom(size: number): void {
    const entries = this.#entries;
    while (size <= entries.maxEntrySize && entries.calculatedSize + size > entries.maxSize) {
      const [key, slot] = entries.rentries().next().value as [string, MemorySlot];
      if (slot.isUsed) entries.get(key);
      else entries.pop();
      slot.isUsed = false;
    }
  }
}
