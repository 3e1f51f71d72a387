import { DiskStore, purge, statsOf, verify, type Store, type TierStats } from '@bellows/cache';
import { formatSize, UserError, type Config } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import { PURGE_ALL } from '@bellows/http-cache';
import { connectCluster, type Cluster, type RedisJobQueue } from '@bellows/queue';
import { printable, type Telemetry } from '@bellows/telemetry';
import { counted } from '../output/counted.ts';
import { formatTable } from '../output/table.ts';
import { recordPurges } from './purge.ts';

const FAILURES_SHOWN = 10;
const KINDS: Record<string, string | undefined> = {
  dcb: 'dcb deltas',
  dcz: 'dcz deltas',
  dictionary: 'dictionaries',
  identity: 'uncompressed bodies',
  response: 'response heads',
  retained: 'retained URLs',
};

/** Runs one operation on every persistent tier, and prints the results. */
async function onEachTier<T extends object>(
  config: Config,
  json: boolean,
  telemetry: Telemetry,
  run: (store: Store) => Promise<T>,
  describe: (result: T) => string,
  onQueue?: (jobs: RedisJobQueue) => Promise<[result: object, text: string]>,
  before?: (cluster: Cluster) => Promise<unknown>,
): Promise<T[]> {
  const cluster = await connectCluster(config, telemetry);
  const { stores, redis } = cluster;
  await redis?.require();
  await before?.(cluster);
  const tiers: { store: Store; location: string }[] = [
    { store: new DiskStore(config.cache, telemetry), location: config.cache.dir },
    ...stores.map((store) => ({ store, location: store.location })),
  ];
  const results: (T & { location: string })[] = [];
  for (const { store, location } of tiers) {
    const result = await run(store).catch((error: unknown) => {
      throw new UserError(`cannot use the cache at ${location}: ${errorMessage(error)}`);
    });
    results.push({ ...result, location });
    if (!json) console.log(`${store.tier} (${location}): ${describe(result)}`);
  }
  const queue =
    redis &&
    (await onQueue?.(redis.jobs).catch((error: unknown) => {
      throw new UserError(`cannot use the queue: ${errorMessage(error)}`);
    }));
  if (json) console.log(JSON.stringify({ tiers: results, queue: queue?.[0] }, null, 2));
  else if (queue) console.log(`queue: ${queue[1]}`);
  return results;
}

const entries = (count: number): string => counted(count, 'entry', 'entries');

function describeStats(stats: TierStats): string {
  const budget = stats.budget === null ? 'with no limit' : `of ${formatSize(stats.budget)}`;
  const headline = `${entries(stats.entries)}, ${formatSize(stats.bytes)} ${budget}`;
  const rows = Object.entries(stats.codings)
    .sort()
    .map(([coding, sum]) => [KINDS[coding] ?? coding, sum.entries, formatSize(sum.bytes)]);
  if (stats.noGain > 0) rows.push(['no smaller than the source', stats.noGain, '-']);
  if (stats.records > 0) rows.push(['records of hashes and versions', stats.records, '-']);
  const variants = `${counted(stats.variants, 'entry is a variant', 'entries are variants')}: one for each distinct content and coding, of any site or deploy.\nThe total size includes each entry's overhead, such as whole blocks on disk.`;
  return rows.length === 0
    ? headline
    : `${headline}\n\n${formatTable([['kind', 'entries', 'size'], ...rows])}\n\n${variants}\n`;
}

export async function cacheStats(config: Config, json: boolean, telemetry: Telemetry): Promise<void> {
  await onEachTier(config, json, telemetry, statsOf, describeStats, async (jobs) => {
    const [counts, failures] = [await jobs.counts(), await jobs.failures(FAILURES_SHOWN)];
    const headline = Object.entries(counts).map(([state, count]) => `${count} ${state}`);
    const lines = failures.map(({ key, cause }) => printable(`  ${key}: ${cause}`));
    return [{ ...counts, failures }, [headline.join(', '), ...lines].join('\n')];
  });
}

export async function cacheVerify(config: Config, json: boolean, telemetry: Telemetry): Promise<void> {
  const results = await onEachTier(
    config,
    json,
    telemetry,
    verify,
    ({ checked, damaged }) => `checked ${entries(checked)}, ${damaged.length} damaged`,
  );
  const damaged = results.reduce((sum, result) => sum + result.damaged.length, 0);
  if (damaged > 0)
    throw new UserError(
      `removed ${counted(damaged, 'damaged entry', 'damaged entries')}, to be built again when needed`,
    );
}

export async function cachePurge(config: Config, json: boolean, telemetry: Telemetry): Promise<void> {
  await onEachTier(
    config,
    json,
    telemetry,
    purge,
    ({ removed, bytes }) => `removed ${entries(removed)}, ${formatSize(bytes)}`,
    async (jobs) => {
      const removed = await jobs.forgetFailures();
      return [{ removed }, `removed ${counted(removed, 'failed job')}`];
    },
    // Running workers hold responses in memory too.
    (cluster) => recordPurges(config, cluster, [PURGE_ALL]),
  );
}
