import type { Counts } from '@bellows/queue/shared/board';
import type { Shared } from '@bellows/queue/shared/connect';
import { metrics } from '@bellows/telemetry/metrics';
import { repeat } from './repeat.ts';

const INTERVAL = 500;
export const NO_JOBS: Counts = { waiting: 0, active: 0, delayed: 0, failed: 0 };

/** Follows the cluster's state, so that a scrape never waits for Redis. */
export class ClusterWatch {
  counts = NO_JOBS;
  readonly #shared: Shared;
  readonly #onReturn: () => void;
  /** Null after an outage, which equals no epoch. */
  #epoch: string | null | undefined;

  /** `onReturn` is called when Redis is usable again, or has lost its data. */
  constructor(shared: Shared, onReturn: () => void = () => {}) {
    this.#shared = shared;
    this.#onReturn = onReturn;
    for (const link of shared.links) link.on('down', () => (this.#epoch = null));
    void repeat(INTERVAL, () => this.#look());
  }

  async #look(): Promise<void> {
    const { store, board } = this.#shared;
    let counts = NO_JOBS;
    try {
      const { bytes, budget } = await store.usage();
      metrics.cacheBytes.of('redis').value = bytes;
      metrics.cacheBudget.of('redis').value = budget;
      counts = await board.counts();
      const epoch = await store.announce();
      if (this.#epoch !== undefined && this.#epoch !== epoch) this.#onReturn();
      this.#epoch = epoch;
    } catch {
      this.#epoch = null;
    }
    this.counts = counts;
  }
}

/** `local` is work that only this process knows of. Redis may not yet show all of the `sent` jobs. */
export function sampleQueue(cluster: Counts, local: { waiting: number; active: number }, sent = 0): void {
  metrics.queueJobs.of('waiting').value =
    local.waiting + Math.max(cluster.waiting, sent - cluster.active - cluster.delayed);
  metrics.queueJobs.of('active').value = local.active + cluster.active;
  metrics.queueJobs.of('delayed').value = cluster.delayed;
  metrics.queueJobs.of('failed').value = cluster.failed;
}
