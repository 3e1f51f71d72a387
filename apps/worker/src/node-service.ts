import { setTimeout as delay } from 'node:timers/promises';
import { purge } from '@bellows/cache/inspect';
import { reportFault } from '@bellows/cache/store';
import type { Config } from '@bellows/config/config';
import type { Shared } from '@bellows/queue/shared/connect';
import { reportUnreadable } from '@bellows/static/background/unreadable';
import type { Step } from '@bellows/static/background/warm-up';
import { log } from '@bellows/telemetry/log';
import { beforeSampling, metrics } from '@bellows/telemetry/metrics';
import { connectShared, createBackground, type Background } from './background.ts';
import { ClusterWatch, NO_JOBS, sampleQueue } from './cluster-watch.ts';
import { buildDeltasAhead } from './deltas-ahead.ts';
import { CONNECT_WAIT, Mirror } from './mirror.ts';
import { lowerPriority } from './priority.ts';
import { repeat } from './repeat.ts';

const TRIM_INTERVAL = 2000;
const SAVE_INTERVAL = 60_000;
/** The pause after a scan is at least this many times its length, which caps scanning at 2% of a core. */
const SCAN_REST = 50;

const JOB_DRAIN = 500;
const YIELD_TIME = 1500;

export interface NodeService extends Background {
  mirror: Mirror;
  shared: Shared | undefined;
  /** Queues every file. Resolves to their number. */
  warm(): Promise<number>;
  /** Empties the disk tier and Redis's. Resolves to the number of entries. */
  purge(): Promise<number>;
  /** An HTTP worker is under load. It says so again for as long as that lasts. */
  giveWay(): void;
  stop(): Promise<void>;
}

/** The background work of a serving node. It runs until the process ends. */
export async function startNodeService(config: Config): Promise<NodeService> {
  const shared = await connectShared(config);
  lowerPriority(config.background.nice);
  shared?.reportHealth();
  const background = await createBackground(config, 'node', shared, onStep);
  const { disk, durable, filler, inventory, onDemand, warmUp } = background;
  let watch: ClusterWatch | undefined;
  void Promise.resolve(shared?.whenUp(CONNECT_WAIT)).then(() => {
    // Another pass shares what was built alone, and queues what was left undone.
    watch = shared && new ClusterWatch(shared, () => void warmFiles(background, [...inventory.files.keys()]));
    if (config.background.warm && config.compression.onDemand)
      void keepWarm(background, config.background.rescan);
  });

  void repeat(TRIM_INTERVAL, () =>
    disk.trim().catch((error: unknown) => reportFault('disk', 'write', error)),
  );
  void repeat(SAVE_INTERVAL, () => disk.save());

  beforeSampling(() => {
    const { waiting, active, sent } = filler.counts();
    sampleQueue(
      watch?.counts ?? NO_JOBS,
      {
        waiting: Math.max(
          waiting + warmUp.remaining + onDemand.pending + background.keeper.pending,
          sent + active > 0 ? 0 : deltaPasses.open,
        ),
        active,
      },
      sent,
    );
    metrics.queueAge.of().value = filler.oldestAge / 1000;
    if (config.cache.size < Infinity) metrics.cacheBudget.of('disk').value = config.cache.size;
    metrics.cacheBytes.of('disk').value = disk.bytes;
  });
  const resume = setTimeout(() => (background.pool.isYielding = false), YIELD_TIME);
  return {
    ...background,
    shared,
    async warm() {
      await inventory.scan(reportUnreadable);
      void warmFiles(background, [...inventory.files.keys()]);
      return inventory.files.size;
    },
    async purge() {
      const fromRedis = shared ? (await purge(shared.store)).removed : 0;
      await shared?.board.forgetFailures();
      return fromRedis + (await purge(disk)).removed;
    },
    giveWay() {
      background.pool.isYielding = true;
      resume.refresh();
    },
    mirror: new Mirror(durable, config.background.maxJobs),
    async stop() {
      await Promise.all([disk.close(), shared?.close(JOB_DRAIN)]);
    },
  };
}

function onStep({ result }: Step): void {
  if (result.status !== 'full') return;
  log.once(
    'warm-full',
    'Warm-up stopped: the site does not fit in cache.size. The rest is compressed as it is requested.',
  );
}

/** One pass of deltas at a time, since each holds whole files in memory. */
const deltaPasses = { open: 0, last: Promise.resolve() as Promise<unknown> };

async function warmFiles(background: Background, names: readonly string[]): Promise<void> {
  deltaPasses.open++;
  await background.warmUp.add(names);
  await (deltaPasses.last = deltaPasses.last.then(() =>
    buildDeltasAhead(background, names, reportUnreadable),
  ));
  deltaPasses.open--;
}

async function keepWarm(background: Background, interval: number | undefined): Promise<void> {
  for (;;) {
    const startedAt = performance.now();
    const changed = await background.inventory.scan(reportUnreadable);
    if (changed.length > 0) void warmFiles(background, changed);
    if (interval === undefined) return;
    // Hashing what changed is needed work, not the cost of looking.
    await delay(Math.max(interval, changed.length > 0 ? 0 : SCAN_REST * (performance.now() - startedAt)));
  }
}
