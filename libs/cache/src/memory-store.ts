import type { Telemetry } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';
import type { BytesEntry } from './entry.ts';
import { createFaultReporter, type FaultReporter, type PutResult, type Store, type Usage } from './store.ts';

/** The approximate memory of an entry's key, digest and wrapper objects, on and off V8's heap. */
const ENTRY_OVERHEAD = 768;

export class MemoryStore implements Store {
  readonly tier = 'memory';
  readonly reportFault: FaultReporter;
  readonly #entries: LRUCache<string, BytesEntry>;

  constructor(budget: number, entryLimit: number, telemetry: Telemetry) {
    this.reportFault = createFaultReporter(this.tier, telemetry);
    this.#entries = new LRUCache({
      maxSize: budget,
      maxEntrySize: Math.min(budget, entryLimit + ENTRY_OVERHEAD),
      sizeCalculation: (entry) => entry.size + ENTRY_OVERHEAD,
      dispose: (_entry, _key, reason) => {
        if (reason === 'evict') telemetry.metrics.evictions.of(this.tier).value++;
      },
    });
  }

  get(key: string): BytesEntry | undefined {
    return this.#entries.get(key);
  }

  sizes(keys: readonly string[]): (number | undefined)[] {
    return keys.map((key) => this.#entries.peek(key)?.size);
  }

  put(key: string, entry: BytesEntry): PutResult {
    return this.#entries.set(key, entry).has(key) ? 'stored' : 'too-large';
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
}
