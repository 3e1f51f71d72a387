// What `bellows warm` stored early may have been evicted by what it stored later.
import type { RetainStep, WarmUpStep } from '@bellows/background';
import type { PersistentTiers, RedisStore } from '@bellows/cache';
import { formatSize } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import type { Logger } from '@bellows/telemetry';
import { counted } from '../output/counted.ts';
import type { WarmSummary } from '../output/warm-summary.ts';

const BATCH = 500;

/** Checks that Redis holds every warmed variant. It may have failed or evicted some, and nodes read them from there. */
export async function confirmShared(
  store: RedisStore,
  steps: WarmUpStep[],
  summary: WarmSummary,
  log: Logger,
): Promise<void> {
  const shareable = steps.filter(({ result }) => (result.size ?? 0) <= store.entryLimit);
  const tooLarge = steps.length - shareable.length;
  if (tooLarge > 0)
    log.warn(
      `${counted(tooLarge, 'variant is', 'variants are')} over redis.entry. Each node builds its own.`,
    );

  const keys = shareable.map(({ key }) => key);
  try {
    let absent = 0;
    while (keys.length > 0)
      absent += (await store.sizes(keys.splice(0, BATCH))).filter((size) => size === undefined).length;
    if (absent === 0) return;
    const { budget } = await store.usage();
    const needed = shareable.reduce((sum, { result }) => sum + (result.size ?? 0), 0);
    summary.variants.missing += absent;
    summary.fail(
      store.location,
      `Redis did not keep all ${formatSize(needed)} of the site. Check its free memory, and redis.size (${formatSize(budget)})`,
    );
  } catch (error) {
    summary.fail(store.location, errorMessage(error));
  }
}

/** Marks as `unwritable` each retained file that some node could not read. */
export async function confirmRetained(
  persistent: PersistentTiers,
  steps: readonly RetainStep[],
): Promise<RetainStep[]> {
  const confirmed: RetainStep[] = [];
  for (const step of steps) {
    const isLost = step.result === 'stored' && !(await persistent.hasForAll(step.keys));
    confirmed.push(isLost ? { ...step, result: 'unwritable' } : step);
  }
  return confirmed;
}
