import { LRUCache } from 'lru-cache';
import type { JobResult } from './job.ts';

const FIRST_WAIT = 30_000;
const LONGEST_WAIT = 3_600_000;

interface History {
  /** The number of builds that failed, or whose variant was evicted again. */
  wasted: number;
  endedAt: number;
  stored: boolean;
  /** The cache's eviction count at `endedAt`. */
  evictions: number;
}

/**
 * Prevents requests from rebuilding the same variants endlessly, as when a site is larger than the cache. An
 * evicted variant is rebuilt at once the first time. After that, and after any failure, the wait doubles each
 * time.
 */
export class Backoff {
  readonly #histories: LRUCache<string, History>;
  readonly #now: () => number;
  #unwritableUntil = 0;

  constructor(capacity: number, now: () => number = Date.now) {
    this.#histories = new LRUCache({ maxSize: capacity, sizeCalculation: () => 1 });
    this.#now = now;
  }

  mustWait(key: string, evictions: number): boolean {
    if (this.#now() < this.#unwritableUntil) return true;
    const history = this.#histories.get(key);
    // With no eviction since the build, the entry was purged or damaged, so the cache is not thrashing.
    if (!history || history.wasted === 0 || (history.stored && history.evictions === evictions)) return false;
    return this.#now() - history.endedAt < Math.min(LONGEST_WAIT, FIRST_WAIT * 2 ** (history.wasted - 1));
  }

  record(key: string, { status }: JobResult, evictions: number): void {
    const now = this.#now();
    if (status === 'unwritable') this.#unwritableUntil = now + FIRST_WAIT;
    const stored = status === 'built' || status === 'adopted';
    if (!stored && status !== 'failed' && status !== 'unshared' && status !== 'too-large') return;

    const last = this.#histories.get(key);
    const recent = last && now - last.endedAt < 2 * LONGEST_WAIT ? last : undefined;
    const again = !stored || (recent !== undefined && recent.evictions !== evictions);
    this.#histories.set(key, {
      wasted: (recent?.wasted ?? 0) + Number(again),
      endedAt: now,
      stored,
      evictions,
    });
  }
}
