import { setTimeout as delay } from 'node:timers/promises';
import { reportFault } from '@bellows/cache/store';
import type { Config } from '@bellows/config/config';
import { reportUnreadable } from '@bellows/static/background/on-demand';
import type { Step } from '@bellows/static/background/warm-up';
import { log } from '@bellows/telemetry/log';
import { beforeSampling, metrics } from '@bellows/telemetry/metrics';
import { createBackground, type Background } from './background.ts';
import { lowerPriority } from './priority.ts';

const TRIM_INTERVAL = 2000;
const SAVE_INTERVAL = 60_000;
/** The pause after a scan is at least this many times its length, which caps scanning at 2% of a core. */
const SCAN_REST = 50;

/** The background work of a serving node. It runs until the process ends. */
export function startNodeService(config: Config): Background {
  lowerPriority(config.background.nice);
  const background = createBackground(config, Math.ceil(config.cores / 2), onStep);
  const { disk, filler, onDemand, warmUp } = background;

  void repeat(TRIM_INTERVAL, () =>
    disk.trim().catch((error: unknown) => reportFault('disk', 'write', error)),
  );
  void repeat(SAVE_INTERVAL, () => disk.save());
  if (config.background.warm && config.compression.onDemand)
    void keepWarm(background, config.background.rescan);

  beforeSampling(() => {
    const { waiting, active } = filler.counts();
    metrics.queueJobs.of('waiting').value = waiting + warmUp.remaining + onDemand.pending;
    metrics.queueJobs.of('active').value = active;
    metrics.cacheBytes.of('disk').value = disk.bytes;
  });
  return background;
}

function onStep({ result }: Step): void {
  if (result.status !== 'full') return;
  log.once(
    'warm-full',
    'Warm-up stopped: the site does not fit in cache.size. The rest is compressed as it is requested.',
  );
}

async function keepWarm({ inventory, warmUp }: Background, interval: number | undefined): Promise<void> {
  for (;;) {
    const startedAt = performance.now();
    const changed = await inventory.scan(reportUnreadable);
    if (changed.length > 0) void warmUp.add(changed);
    if (interval === undefined) return;
    // Hashing what changed is needed work, not the cost of looking.
    await delay(Math.max(interval, changed.length > 0 ? 0 : SCAN_REST * (performance.now() - startedAt)));
  }
}

async function repeat(interval: number, work: () => Promise<void>): Promise<never> {
  for (;;) {
    await work();
    await delay(interval);
  }
}
