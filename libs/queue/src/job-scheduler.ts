import { variantKey, type PersistentTiers, type PinnedKeys } from '@bellows/cache';
import type { CompressionPool, Preset } from '@bellows/codec';
import type { Config } from '@bellows/config';
import type { Telemetry } from '@bellows/telemetry';
import { Backoff } from './backoff.ts';
import { inputSize, isStored, type JobResult, type Priority, type Task } from './job.ts';
import { LocalQueue } from './local-queue.ts';
import type { SharedQueue } from './redis/shared-queue.ts';
import { VariantBuilder } from './variant-builder.ts';

/** Enough open jobs to keep a cluster's workers busy from one node's warm-up. */
const SHARED_CONCURRENCY = 64;

export type Source = Pick<Task, 'source' | 'hash' | 'size' | 'dictionary'>;

/** Ensures that a variant is stored. Concurrent calls for the same variant share one job. */
export class JobScheduler {
  /** How many tasks a warm-up should keep open, so that no thread is idle. */
  readonly concurrency: number;
  readonly #config: Config;
  readonly #telemetry: Telemetry;
  readonly #persistent: PersistentTiers;
  readonly #builder: VariantBuilder;
  readonly #shared: SharedQueue | undefined;
  readonly #whole: LocalQueue;
  /** Large files have their own queue, or one of them would hold up every page for minutes. */
  readonly #streamed: LocalQueue;
  readonly #backoff: Backoff;
  readonly #open = new Map<string, { result: Promise<JobResult>; since: number }>();

  constructor(
    config: Config,
    persistent: PersistentTiers,
    pool: CompressionPool,
    telemetry: Telemetry,
    shared?: SharedQueue,
  ) {
    const { maxJobs } = config.background;
    const builder = (this.#builder = new VariantBuilder(persistent, pool, telemetry));
    this.#config = config;
    this.#telemetry = telemetry;
    this.#persistent = persistent;
    this.#shared = shared;
    // One more than the threads, so that reading and storing overlap with compressing.
    this.#whole = new LocalQueue((task) => builder.buildWhole(task), pool.threads + 1, maxJobs);
    this.#streamed = new LocalQueue((task) => builder.buildStreamed(task), 1, maxJobs);
    this.#backoff = new Backoff(config.static.maxFiles);
    this.concurrency = Math.max(2 * pool.threads + 2, shared ? SHARED_CONCURRENCY : 0);
  }

  /** `sent` jobs are in Redis, and the others in this process. */
  counts(): { waiting: number; active: number; sent: number } {
    const [whole, streamed, shared] = [this.#whole.counts(), this.#streamed.counts(), this.#shared?.counts()];
    const [active, sent] = [whole.active + streamed.active, shared?.active ?? 0];
    return { waiting: this.#open.size - active - sent, active, sent };
  }

  /** In milliseconds. */
  get oldestAge(): number {
    const [oldest] = this.#open.values();
    return oldest ? performance.now() - oldest.since : 0;
  }

  /** With `pinned` the job has warm-up priority; without it, a client has requested the variant. Never rejects. */
  fill(
    { source, hash, size, dictionary }: Source,
    { coding, level }: Preset,
    pinned?: PinnedKeys,
  ): Promise<JobResult> {
    const task: Task = {
      key: variantKey(hash, coding, level, dictionary),
      source,
      hash,
      size,
      dictionary,
      coding,
      level,
      pinned,
    };
    const queue =
      dictionary === undefined && size > this.#config.compression.largeSize ? this.#streamed : this.#whole;
    let result = this.#open.get(task.key)?.result;
    if (result && !pinned) for (const holder of [queue, this.#shared]) holder?.promote(task.key);
    if (!result) {
      result = this.#fill(task, queue, pinned ? 'warm' : 'requested').finally(() =>
        this.#open.delete(task.key),
      );
      this.#open.set(task.key, { result, since: performance.now() });
    }
    return result;
  }

  async #fill(task: Task, queue: LocalQueue, priority: Priority): Promise<JobResult> {
    const size = await this.#persistent.find(task.key, task.pinned);
    if (size !== undefined) return { status: 'present', size };
    if (!this.#config.background.enabled && !this.#shared) return { status: 'refused' };
    if (priority === 'requested' && this.#backoff.mustWait(task.key, this.#persistent.evictions))
      return { status: 'deferred' };

    const result = (await this.#share(task, priority)) ?? this.#count(task, await queue.add(task, priority));
    if (priority === 'requested') this.#backoff.record(task.key, result, this.#persistent.evictions);
    return result;
  }

  /** Runs the task through Redis. Returns undefined if it must run locally: it is too large, or Redis is unusable. */
  async #share(task: Task, priority: Priority): Promise<JobResult | undefined> {
    if (!this.#shared?.takes(inputSize(task)) || task.size > this.#config.compression.largeSize)
      return undefined;
    const adopted = await this.#builder.adopt(task);
    if (adopted && isStored(adopted)) return this.#count(task, adopted);
    const result = await this.#shared.add(task, priority);
    // The worker that built it has counted it.
    if (result.status === 'built') return result;
    return result.status === 'unshared' && this.#config.background.enabled
      ? undefined
      : this.#count(task, result);
  }

  #count(task: Task, result: JobResult): JobResult {
    const { log, metrics } = this.#telemetry;
    metrics.jobs.of(result.status).value++;
    if (result.status === 'failed')
      log.warnThrottled(
        'job',
        `Cannot compress ${typeof task.source === 'string' ? task.source : task.key}: ${result.cause}`,
      );
    return result;
  }
}
