import type { JobCounts, RedisServices } from '@bellows/queue';
import type { Metrics } from '@bellows/telemetry';
import { repeat } from './repeat.ts';

const INTERVAL = 500;
export const NO_JOBS: JobCounts = { waiting: 0, active: 0, delayed: 0, failed: 0 };

/** Follows the cluster's state, so that a scrape never waits for Redis. */
export class ClusterWatch {
  counts = NO_JOBS;
  readonly #redis: RedisServices;
  readonly #onRecover: () => void;
  readonly #metrics: Metrics;
  /** Null after an outage, so that any epoch read next counts as a change. */
  #epoch: string | null | undefined;

  /** `onRecover` is called when Redis is usable again, or has lost its data. */
  constructor(redis: RedisServices, metrics: Metrics, onRecover: () => void = () => {}) {
    this.#metrics = metrics;
    this.#redis = redis;
    this.#onRecover = onRecover;
    for (const connection of redis.connections) connection.on('down', () => (this.#epoch = null));
    void repeat(INTERVAL, () => this.#poll());
  }

  async #poll(): Promise<void> {
    const { store, jobs } = this.#redis;
    let counts = NO_JOBS;
    try {
      const { bytes, budget } = await store.usage();
      this.#metrics.cacheBytes.of('redis').value = bytes;
      this.#metrics.cacheBudget.of('redis').value = budget;
      counts = await jobs.counts();
      const epoch = await store.announce();
      if (this.#epoch !== undefined && this.#epoch !== epoch) this.#onRecover();
      this.#epoch = epoch;
    } catch {
      this.#epoch = null;
    }
    this.counts = counts;
  }
}

/** Sets the queue gauges. `local` counts jobs in this process only. Redis may not yet show all of the `sent` jobs. */
export function sampleQueue(
  metrics: Metrics,
  cluster: JobCounts,
  local: { waiting: number; active: number },
  sent = 0,
): void {
  metrics.queueJobs.of('waiting').value =
    local.waiting + Math.max(cluster.waiting, sent - cluster.active - cluster.delayed);
  metrics.queueJobs.of('active').value = local.active + cluster.active;
  metrics.queueJobs.of('delayed').value = cluster.delayed;
  metrics.queueJobs.of('failed').value = cluster.failed;
}
