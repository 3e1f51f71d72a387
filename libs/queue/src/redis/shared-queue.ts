import { setTimeout as delay } from 'node:timers/promises';
import type { PersistentTiers, RedisStore } from '@bellows/cache';
import type { Config } from '@bellows/config';
import { errorMessage, FileChangedError } from '@bellows/files';
import type { Logger } from '@bellows/telemetry';
import { inputSize, type JobResult, type Priority, type Queue, type Task } from '../job.ts';
import { LocalQueue } from '../local-queue.ts';
import { readSource } from '../source-reader.ts';
import type { RedisJobQueue } from './job-queue.ts';
import { JobWatcher } from './job-watcher.ts';
import { SourceStore } from './source-store.ts';

/** The most jobs that one process has in Redis at a time. The rest wait locally, with their files unread. */
const MAX_IN_FLIGHT = 256;
/** Warm-up may use only this share of `redis.sources`, so that a requested file never waits for space. */
const WARM_SHARE = 0.75;
/** A job can vanish without storing its variant, as after FLUSHALL. It is submitted at most this many times. */
const MAX_SUBMISSIONS = 3;
const FULL_RETRY_DELAY = 200;

/** Hands tasks to the cluster's workers, and waits until their variants are stored. */
export class SharedQueue implements Queue {
  readonly #config: Config['redis'];
  readonly #persistent: PersistentTiers;
  readonly #store: RedisStore;
  readonly #log: Logger;
  readonly #jobs: RedisJobQueue;
  readonly #sources: SourceStore;
  readonly #watcher: JobWatcher;
  readonly #local: LocalQueue;
  /** The priority of each task that is waiting locally or is in Redis. */
  readonly #priorities = new Map<string, Priority>();
  /** Sources are read and sent one at a time, which bounds the memory that they take. */
  #sending: Promise<unknown> = Promise.resolve();

  constructor(
    config: Config,
    persistent: PersistentTiers,
    store: RedisStore,
    jobs: RedisJobQueue,
    log: Logger,
  ) {
    this.#log = log;
    this.#config = config.redis;
    this.#persistent = persistent;
    this.#store = store;
    this.#jobs = jobs;
    this.#sources = new SourceStore(jobs.connection);
    this.#watcher = new JobWatcher(store, jobs, this.#sources);
    this.#local = new LocalQueue((task) => this.#run(task), MAX_IN_FLIGHT, config.background.maxJobs);
  }

  /** Whether a source of this size may pass through Redis. */
  takes(size: number): boolean {
    return size <= this.#config.entry && SourceStore.fits(size, WARM_SHARE * this.#config.sources);
  }

  counts(): { waiting: number; active: number } {
    return this.#local.counts();
  }

  add(task: Task, priority: Priority): Promise<JobResult> {
    this.#priorities.set(task.key, priority);
    return this.#local.add(task, priority).finally(() => this.#priorities.delete(task.key));
  }

  promote(key: string): void {
    if (this.#priorities.get(key) !== 'warm') return;
    this.#priorities.set(key, 'requested');
    this.#local.promote(key);
    void this.#jobs.promote(key);
  }

  async #run(task: Task): Promise<JobResult> {
    try {
      for (let submission = 0; submission < MAX_SUBMISSIONS; submission++) {
        await this.#submit(task);
        const ending = await this.#watcher.watch(task.key);
        const size = await this.#persistent.pull(task.key, task.pinned);
        if (size !== undefined || typeof ending === 'object') await this.#sources.release(task.key);
        if (size !== undefined) return { status: 'built', size };
        if (typeof ending === 'object')
          return { status: 'unshared', cause: `its job failed: ${ending.cause}` };
      }
      return { status: 'unshared', cause: 'Redis does not keep the variant' };
    } catch (error) {
      const cause = errorMessage(error);
      if (error instanceof FileChangedError) return { status: 'changed', cause };
      if (this.#jobs.connection.isUp && this.#store.connection.isUp)
        this.#log.warnThrottled('enqueue', `Cannot share a job through Redis: ${cause}`);
      return { status: 'unshared', cause };
    }
  }

  async #submit(task: Task): Promise<void> {
    const priority = (): Priority => this.#priorities.get(task.key) ?? 'warm';
    for (;;) {
      if (!this.#store.connection.isUp) throw new Error(this.#store.connection.cause);
      const offer = this.#sending.then(() => {
        const budget = this.#config.sources * (priority() === 'warm' ? WARM_SHARE : 1);
        return this.#sources.offer(task.key, inputSize(task), budget, () => readSource(task));
      });
      this.#sending = offer.catch(() => {});
      const answer = await offer;
      if (answer === 'full') {
        await delay(FULL_RETRY_DELAY);
        continue;
      }
      await this.#jobs.add(task.key, task, priority());
      // Another node's warm-up may have queued it first.
      if (answer === 'held' && priority() === 'requested') await this.#jobs.promote(task.key);
      return;
    }
  }
}
