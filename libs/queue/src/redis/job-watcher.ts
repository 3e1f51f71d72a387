import { setTimeout as delay } from 'node:timers/promises';
import type { RedisStore } from '@bellows/cache';
import type { Failure, RedisJobQueue } from './job-queue.ts';
import type { SourceStore } from './source-store.ts';

const POLL_INTERVAL = 50;
/** Most jobs end in a stored variant, so the queue itself is asked only every this many polls. */
const POLLS_PER_STATE_CHECK = 20;

export type JobEnd = 'stored' | 'gone' | Failure;

/** Waits for this process's shared jobs. It polls in batches, since events are lost during an outage. */
export class JobWatcher {
  readonly #store: RedisStore;
  readonly #jobs: RedisJobQueue;
  readonly #sources: SourceStore;
  readonly #open = new Map<string, { resolve: (ending: JobEnd) => void; reject: (error: unknown) => void }>();
  #polling = false;

  constructor(store: RedisStore, jobs: RedisJobQueue, sources: SourceStore) {
    this.#store = store;
    this.#jobs = jobs;
    this.#sources = sources;
  }

  /** Rejects when Redis fails. */
  watch(key: string): Promise<JobEnd> {
    return new Promise((resolve, reject) => {
      this.#open.set(key, { resolve, reject });
      if (!this.#polling) void this.#poll();
    });
  }

  async #poll(): Promise<void> {
    this.#polling = true;
    try {
      for (let poll = 1; this.#open.size > 0; poll++) {
        await delay(POLL_INTERVAL);
        const keys = [...this.#open.keys()];
        const sizes = await this.#store.sizes(keys);
        for (const [index, key] of keys.entries()) if (sizes[index] !== undefined) this.#end(key, 'stored');
        if (poll % POLLS_PER_STATE_CHECK === 0) await this.#checkJobStates();
      }
    } catch (error) {
      for (const { reject } of this.#open.values()) reject(error);
      this.#open.clear();
    }
    this.#polling = false;
  }

  async #checkJobStates(): Promise<void> {
    await this.#sources.assertWritable();
    await Promise.all(
      [...this.#open.keys()].map(async (key) => {
        const state = await this.#jobs.stateOf(key);
        if (state !== 'open') this.#end(key, state);
      }),
    );
  }

  #end(key: string, ending: JobEnd): void {
    this.#open.get(key)?.resolve(ending);
    this.#open.delete(key);
  }
}
