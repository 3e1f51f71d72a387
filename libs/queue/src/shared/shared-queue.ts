import { setTimeout as delay } from 'node:timers/promises';
import type { Durable } from '@bellows/cache/durable';
import type { RedisStore } from '@bellows/cache/redis/redis-store';
import type { Config } from '@bellows/config/config';
import { FileChangedError } from '@bellows/files/open-file';
import { errorMessage } from '@bellows/files/system-error';
import { log } from '@bellows/telemetry/log';
import { inputSize, type Priority, type Queue, type Result, type Task } from '../job.ts';
import { LocalQueue } from '../local-queue.ts';
import { readSource } from '../source-reader.ts';
import type { Board } from './board.ts';
import { Sources } from './sources.ts';
import { Watcher } from './watcher.ts';

/** Jobs that one process has in Redis at a time. The rest wait here, as names only. */
const WINDOW = 256;
/** Warm-up leaves part of the sources' budget free, so that a requested file never waits for room. */
const WARM_SHARE = 0.75;
/** A job can vanish with nothing stored, as in a flush. It is sent this many times. */
const SUBMISSIONS = 3;
const ROOM_WAIT = 200;

/** Hands tasks to the cluster's workers, and waits until their variants are stored. */
export class SharedQueue implements Queue {
  readonly #config: Config['redis'];
  readonly #durable: Durable;
  readonly #store: RedisStore;
  readonly #board: Board;
  readonly #sources: Sources;
  readonly #watcher: Watcher;
  readonly #line: LocalQueue;
  /** Of each task that is in the line or in Redis. */
  readonly #priorities = new Map<string, Priority>();
  /** Sources are read and sent one at a time, which bounds the memory that they take. */
  #sending: Promise<unknown> = Promise.resolve();

  constructor(config: Config, durable: Durable, store: RedisStore, board: Board) {
    this.#config = config.redis;
    this.#durable = durable;
    this.#store = store;
    this.#board = board;
    this.#sources = new Sources(board.link);
    this.#watcher = new Watcher(store, board, this.#sources);
    this.#line = new LocalQueue((task) => this.#run(task), WINDOW, config.background.maxJobs);
  }

  /** Whether a source of this size may pass through Redis. */
  takes(size: number): boolean {
    return size <= this.#config.entry && Sources.fits(size, WARM_SHARE * this.#config.sources);
  }

  counts(): { waiting: number; active: number } {
    return this.#line.counts();
  }

  add(task: Task, priority: Priority): Promise<Result> {
    this.#priorities.set(task.key, priority);
    return this.#line.add(task, priority).finally(() => this.#priorities.delete(task.key));
  }

  promote(key: string): void {
    if (this.#priorities.get(key) !== 'warm') return;
    this.#priorities.set(key, 'requested');
    this.#line.promote(key);
    void this.#board.promote(key);
  }

  async #run(task: Task): Promise<Result> {
    try {
      for (let submission = 0; submission < SUBMISSIONS; submission++) {
        await this.#submit(task);
        const ending = await this.#watcher.watch(task.key);
        const size = await this.#durable.pull(task.key, task.spare);
        if (size !== undefined || typeof ending === 'object') await this.#sources.release(task.key);
        if (size !== undefined) return { status: 'built', size };
        if (typeof ending === 'object')
          return { status: 'unshared', cause: `its job failed: ${ending.cause}` };
      }
      return { status: 'unshared', cause: 'Redis does not keep the variant' };
    } catch (error) {
      const cause = errorMessage(error);
      if (error instanceof FileChangedError) return { status: 'changed', cause };
      if (this.#board.link.isUp && this.#store.link.isUp)
        log.once('enqueue', `Cannot share a job through Redis: ${cause}`);
      return { status: 'unshared', cause };
    }
  }

  async #submit(task: Task): Promise<void> {
    const priority = (): Priority => this.#priorities.get(task.key) ?? 'warm';
    for (;;) {
      if (!this.#store.link.isUp) throw new Error(this.#store.link.cause);
      const offer = this.#sending.then(() => {
        const budget = this.#config.sources * (priority() === 'warm' ? WARM_SHARE : 1);
        return this.#sources.offer(task.key, inputSize(task), budget, () => readSource(task));
      });
      this.#sending = offer.catch(() => {});
      const answer = await offer;
      if (answer === 'full') {
        await delay(ROOM_WAIT);
        continue;
      }
      await this.#board.add(task.key, task, priority());
      // Another node's warm-up may have queued it first.
      if (answer === 'held' && priority() === 'requested') await this.#board.promote(task.key);
      return;
    }
  }
}
