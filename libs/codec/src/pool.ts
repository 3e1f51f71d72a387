import { extname } from 'node:path';
import { log } from '@bellows/telemetry/log';
import type { Piscina } from 'piscina';
import type { Recipe } from './codings.ts';
import type { Task } from './pool-thread.ts';

/** An idle thread holds about 10 MB, and a warm site needs none. */
const IDLE_TIMEOUT = 30_000;
/** Beside this file, both in the sources and in the bundle. */
const THREAD = new URL(`./pool-thread${extname(import.meta.url)}`, import.meta.url).href;

/** Compression threads, started on first use. Callers bound how much they hand over. */
export class Pool {
  readonly threads: number;
  #piscina: Promise<Piscina<Task, ArrayBuffer>> | undefined;

  constructor(threads: number) {
    this.threads = threads;
  }

  async compress(source: Uint8Array, { coding, level }: Recipe): Promise<Buffer> {
    const piscina = await (this.#piscina ??= this.#start());
    return Buffer.from(await piscina.run({ source, recipe: { coding, level } }));
  }

  async close(): Promise<void> {
    await (await this.#piscina)?.destroy();
  }

  async #start(): Promise<Piscina<Task, ArrayBuffer>> {
    const { Piscina } = await import('piscina');
    const piscina = new Piscina<Task, ArrayBuffer>({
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
