import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from '@bellows/telemetry';
import type { Preset } from './codings.ts';
import type { CompressionResult, CompressionTask } from './compression-thread.ts';
import { ThreadPool } from './thread-pool.ts';
import type { TrainingResult, TrainingTask } from './training/train.ts';

const THROTTLED_SHARE = 0.1;
const MAX_PAUSE = 10_000;

/** Compression threads, started on first use. The queue is unbounded, so callers must limit their tasks. */
export class CompressionPool {
  readonly threads: number;
  /** While set, the threads use 10% of one core. They never stop entirely, since stored variants reduce the load. */
  isThrottled = false;
  #pausedUntil = 0;
  readonly #inSteps: boolean;
  readonly #threads: ThreadPool<CompressionTask, CompressionResult>;

  /** With `inSteps`, a large source is compressed in short steps, since a process cannot exit in the middle of one. */
  constructor(threads: number, log: Logger, inSteps = false) {
    this.#inSteps = inSteps;
    this.threads = threads;
    this.#threads = new ThreadPool('compression-thread', import.meta.url, threads, log);
  }

  /** `ms` is the time spent on the thread. */
  async compress(
    source: Uint8Array,
    { coding, level, tuning }: Preset,
    dictionary?: Uint8Array,
  ): Promise<{ output: Buffer; ms: number }> {
    for (let left; this.isThrottled && (left = this.#pausedUntil - performance.now()) > 0;)
      await delay(Math.min(100, left));
    const { output, ms, cpuMs } = await this.#threads.run({
      source,
      preset: { coding, level, tuning },
      dictionary,
      inSteps: this.#inSteps,
    });
    const now = performance.now();
    // Time spent waiting for the core counts as part of the pause.
    const end = Math.max(now - ms, this.#pausedUntil) + cpuMs / THROTTLED_SHARE;
    this.#pausedUntil = Math.min(now + MAX_PAUSE, end);
    return { output: Buffer.from(output), ms };
  }

  train(task: TrainingTask): Promise<TrainingResult> {
    return this.#threads.call('train', task) as Promise<TrainingResult>;
  }

  async close(): Promise<void> {
    await this.#threads.close();
  }
}
