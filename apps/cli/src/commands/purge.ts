import { setTimeout as delay } from 'node:timers/promises';
import { redisStoreIn } from '@bellows/cache';
import { UserError, type Config } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import { countSelectors, journalOf, PURGE_DELAY, purgeIdsOf, type PurgeSelection } from '@bellows/http-cache';
import { connectCluster, type Cluster } from '@bellows/queue';
import { printable, type Telemetry } from '@bellows/telemetry';
import { counted } from '../output/counted.ts';

/** Records purges, and waits until every worker must have read them. False if no response was ever stored there. */
export async function recordPurges(config: Config, { stores }: Cluster, ids: string[]): Promise<boolean> {
  const redis = redisStoreIn(stores);
  try {
    if (!(await journalOf(config, redis?.connection).append(ids))) return false;
  } catch (error) {
    throw new UserError(
      `cannot use the cache at ${redis?.location ?? config.cache.dir}: ${errorMessage(error)}`,
    );
  }
  await delay(PURGE_DELAY);
  return true;
}

export async function purgeResponses(
  config: Config,
  json: boolean,
  telemetry: Telemetry,
  selection: PurgeSelection,
): Promise<void> {
  const ids = purgeIdsOf(selection);
  const cluster = await connectCluster(config, telemetry);
  await cluster.redis?.require();
  const location = redisStoreIn(cluster.stores)?.location ?? config.cache.dir;
  const isRecorded = await recordPurges(config, cluster, ids);
  if (json)
    return console.log(JSON.stringify({ purged: isRecorded ? countSelectors(ids) : 0, location }, null, 2));
  const { urls = [], prefixes = [], tags = [] } = selection;
  const parts = [
    counted(urls.length, 'URL'),
    counted(prefixes.length, 'prefix', 'prefixes'),
    counted(tags.length, 'tag'),
  ];
  console.log(
    printable(
      isRecorded
        ? `Purged ${parts.filter((part) => !part.startsWith('0 ')).join(', ')} in ${location}.`
        : `Nothing to purge: no server caches responses or retains files in ${location}. Give the --redis or --cache-dir that the servers use.`,
    ),
  );
}
