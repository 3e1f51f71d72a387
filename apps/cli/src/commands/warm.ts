import {
  createBackground,
  lowerPriority,
  prebuildDeltas,
  type RetainStep,
  type WarmUpStep,
} from '@bellows/background';
import { formatSize, UserError, type Config } from '@bellows/config';
import { errorCause } from '@bellows/files';
import { connectCluster, isStored } from '@bellows/queue';
import { printable, type Telemetry } from '@bellows/telemetry';
import { counted } from '../output/counted.ts';
import { ProgressBar } from '../output/progress.ts';
import { WarmSummary } from '../output/warm-summary.ts';
import { confirmRetained, confirmShared } from './confirm-stored.ts';
import { withHashedNames } from './hashed-names.ts';

const FAILURES_SHOWN = 10;

export async function warm(config: Config, json: boolean, telemetry: Telemetry): Promise<void> {
  const startedAt = performance.now();
  const summary = new WarmSummary();
  const bar = new ProgressBar(process.stderr);
  let noRoom = false;

  const cluster = await connectCluster(config, telemetry);
  const { redis } = cluster;
  await redis?.require();
  await redis?.store.announce().catch(() => {});
  lowerPriority(config.background.nice);
  const working = { ...withHashedNames(config), background: { ...config.background, enabled: true } };
  const stored: WarmUpStep[] = [];
  const onStep = (step: WarmUpStep): void => {
    summary.add(step);
    if (redis && isStored(step.result)) stored.push(step);
    noRoom ||= step.result.status === 'full' || step.result.status === 'too-large';
    const { total, missing } = summary.variants;
    bar.show(1 - missing / total, `${total - missing}/${total} variants`);
  };
  const background = await createBackground(working, { role: 'deploy', cluster, telemetry, onStep });

  const { disk, pool, inventory, warmUp, retainer, siteDictionaries, persistent } = background;
  const onError = (path: string, error: unknown): void => summary.fail(path, errorCause(error));
  bar.show(0, 'reading files');
  const retained: RetainStep[] = [];
  await retainer?.scan(onError, (step) => retained.push(step));
  const paths = await inventory.scan(onError);
  summary.files = paths.length;
  summary.skipped = inventory.declined;
  summary.variants.total = summary.variants.missing = [...inventory.files.values()].reduce(
    (sum, { presets }) => sum + presets.length,
    0,
  );
  await warmUp.add(paths);
  bar.show(1, 'dictionaries and deltas');
  summary.addVersions(await prebuildDeltas(background, paths, onError), config.dictionary.enabled);
  for (const result of await siteDictionaries.warm(paths, onError)) summary.addSiteDictionary(result);
  if (retainer) summary.addRetained(await confirmRetained(persistent, retained), config);
  if (redis) await confirmShared(redis.store, stored, summary, telemetry.log);
  await summary.addEntries(disk.keys());
  await redis?.close(0);
  await Promise.all([disk.close(), pool.close()]);
  bar.clear();

  summary.seconds = Math.round((performance.now() - startedAt) / 100) / 10;
  console.log(json ? JSON.stringify(summary, null, 2) : summary.toString());
  if (summary.ok) return;
  const lines = noRoom
    ? [
        `the site does not fit in the cache's ${formatSize(config.cache.size)}. Raise --cache-size, or switch off a coding`,
      ]
    : summary.failures
        .slice(0, FAILURES_SHOWN)
        .map(({ path, coding, error }) => `${path}${coding ? ` (${coding})` : ''}: ${error}`);
  const { missing } = summary.variants;
  if (missing > 0) lines.push(`${counted(missing, 'variant is', 'variants are')} not stored`);
  throw new UserError(lines.map(printable).join('\n'));
}
