import { extname } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { log } from '@bellows/telemetry/log';
import type { Piscina } from 'piscina';
import type { Recipe } from './codings.ts';
import type { Done, Task } from './pool-thread.ts';

/** An idle thread holds about 10 MB, and a warm site needs none. */
const IDLE_TIMEOUT = 30_000;
const REST = 9;
const LONGEST_REST = 10_000;
/** Beside this file, both in the sources and in the bundle. */
const THREAD = new URL(`./pool-thread${extname(import.meta.url)}`, import.meta.url).href;

/** Compression threads, started on first use. Callers bound how much they hand over. */
export class Pool {
  readonly threads: number;
  /** While set, the threads work a tenth of the time. They never stop, since stored variants relieve the load. */
  isYielding = false;
  #restUntil = 0;
  #piscina: Promise<Piscina<Task, Done>> | undefined;

  constructor(threads: number) {
    this.threads = threads;
  }

  /** `ms` is the thread's time. */
  async compress(
    source: Uint8Array,
    { coding, level }: Recipe,
    dictionary?: Uint8Array,
  ): Promise<{ output: Buffer; ms: number }> {
    while (this.isYielding && performance.now() < this.#restUntil) await delay(100);
    const piscina = await (this.#piscina ??= this.#start());
    const { output, ms } = await piscina.run({ source, recipe: { coding, level }, dictionary });
    const now = performance.now();
    this.#restUntil = Math.min(now + LONGEST_REST, Math.max(now, this.#restUntil) + REST * ms);
    return { output: Buffer.from(output), ms };
  }

  async close(): Promise<void> {
    await (await this.#piscina)?.destroy();
  }

  async #start(): Promise<Piscina<Task, Done>> {
    const { Piscina } = await import('piscina');
    const piscina = new Piscina<Task, Done>({
      filename: THREAD,
      minThreads: 0,
      maxThreads: this.threads,
      idleTimeout: IDLE_TIMEOUT,
      recordTiming: false,
    });
    piscina.on('error', (error: Error) => log.once('pool', `A compression thread failed: ${error.message}`));
    return piscina;
  }
}
