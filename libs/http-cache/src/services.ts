import type { Clock } from '@bellows/telemetry';
import type { WorkerLocks } from './node/worker-locks.ts';
import type { PurgeWatch } from './purge/purge-watch.ts';
import type { Purger } from './purge/purger.ts';
import type { BodyCollector } from './storage/body-collector.ts';
import type { ResponseStore } from './storage/response-store.ts';

/** The parts of one worker's response cache. */
export interface CacheParts {
  readonly store: ResponseStore;
  readonly purges: PurgeWatch;
  readonly purger: Purger;
  readonly locks: WorkerLocks;
  readonly collector: BodyCollector;
  /** The keys whose stale responses are being renewed in the background. */
  readonly refreshing: Set<string>;
  readonly clock: Clock;
}
