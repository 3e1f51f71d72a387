import type { DiskStore } from '@bellows/cache/disk/disk-store';
import type { Spare } from '@bellows/cache/disk/ledger';
import { variantKey } from '@bellows/cache/key';
import { sizesIn } from '@bellows/cache/tiers';
import { bestLevel, type Coding } from '@bellows/codec/codings';
import type { Pool } from '@bellows/codec/pool';
import type { Config } from '@bellows/config/config';
import { log } from '@bellows/telemetry/log';
import { metrics } from '@bellows/telemetry/metrics';
import { Backoff } from './backoff.ts';
import { Builder } from './builder.ts';
import type { Priority, Result, Task } from './job.ts';
import { LocalQueue } from './local-queue.ts';

export interface SourceFile {
  readonly path: string;
  readonly hash: string;
  readonly size: number;
}

/** Sees to it that a variant is stored: one job for each, however many ask. */
export class Filler {
  /** How many tasks a warm-up should keep open, so that no thread runs dry. */
  readonly appetite: number;
  readonly #config: Config;
  readonly #disk: DiskStore;
  readonly #whole: LocalQueue;
  /** Large files have a line of their own, or one of them would hold up every page for minutes. */
  readonly #streamed: LocalQueue;
  readonly #backoff: Backoff;
  readonly #open = new Map<string, Promise<Result>>();

  constructor(config: Config, disk: DiskStore, pool: Pool) {
    const { maxJobs } = config.background;
    const builder = new Builder(disk, pool);
    this.#config = config;
    this.#disk = disk;
    // One more than the threads, so that reading and storing overlap with compressing.
    this.#whole = new LocalQueue((task) => builder.buildWhole(task), pool.threads + 1, maxJobs);
    this.#streamed = new LocalQueue((task) => builder.buildStreamed(task), 1, maxJobs);
    this.#backoff = new Backoff(config.static.maxFiles);
    this.appetite = 2 * pool.threads + 2;
  }

  counts(): { waiting: number; active: number } {
    const [whole, streamed] = [this.#whole.counts(), this.#streamed.counts()];
    return { waiting: whole.waiting + streamed.waiting, active: whole.active + streamed.active };
  }

  keyOf(source: Pick<SourceFile, 'hash' | 'size'>, coding: Coding): string {
    return variantKey(source.hash, coding, bestLevel(this.#config.compression, coding, source.size));
  }

  /** With `spare` it is warm-up; without, a client asked. Never rejects. */
  fill({ path, hash, size }: SourceFile, coding: Coding, spare?: Spare): Promise<Result> {
    const level = bestLevel(this.#config.compression, coding, size);
    const task: Task = { key: variantKey(hash, coding, level), path, hash, size, coding, level, spare };
    const queue = size > this.#config.compression.largeSize ? this.#streamed : this.#whole;
    let result = this.#open.get(task.key);
    if (result && !spare) queue.promote(task.key);
    if (!result) {
      result = this.#fill(task, queue, spare ? 'warm' : 'requested').finally(() =>
        this.#open.delete(task.key),
      );
      this.#open.set(task.key, result);
    }
    return result;
  }

  async #fill(task: Task, queue: LocalQueue, priority: Priority): Promise<Result> {
    const [size] = await sizesIn(this.#disk, [task.key]);
    if (size !== undefined) return { status: 'present', size };
    if (!this.#config.background.enabled) return { status: 'refused' };
    if (priority === 'requested' && this.#backoff.mustWait(task.key, this.#disk.evictions))
      return { status: 'deferred' };

    const result = await queue.add(task, priority);
    if (priority === 'requested') this.#backoff.record(task.key, result, this.#disk.evictions);
    metrics.jobs.of(result.status).value++;
    if (result.status === 'failed') log.once('job', `Cannot compress ${task.path}: ${result.cause}`);
    return result;
  }
}
