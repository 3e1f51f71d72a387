import { setTimeout as delay } from 'node:timers/promises';
import type { Recipe } from './codings.ts';
import type { Done, Task } from './pool-thread.ts';
import { Threads } from './threads.ts';

const REST = 9;
const LONGEST_REST = 10_000;

/** Compression threads, started on first use. Callers bound how much they hand over. */
export class Pool {
  readonly threads: number;
  /** While set, the threads work a tenth of the time. They never stop, since stored variants relieve the load. */
  isYielding = false;
  #restUntil = 0;
  readonly #threads: Threads<Task, Done>;

  constructor(threads: number) {
    this.threads = threads;
    this.#threads = new Threads('pool-thread', import.meta.url, threads);
  }

  /** `ms` is the thread's time. */
  async compress(
    source: Uint8Array,
    { coding, level }: Recipe,
    dictionary?: Uint8Array,
  ): Promise<{ output: Buffer; ms: number }> {
    while (this.isYielding && performance.now() < this.#restUntil) await delay(100);
    const { output, ms } = await this.#threads.run({ source, recipe: { coding, level }, dictionary });
    const now = performance.now();
    this.#restUntil = Math.min(now + LONGEST_REST, Math.max(now, this.#restUntil) + REST * ms);
    return { output: Buffer.from(output), ms };
  }

  async close(): Promise<void> {
    await this.#threads.close();
  }
}
