import { CompressionPool } from '@bellows/codec';
import { UserError, type Config } from '@bellows/config';
import { connectCluster, type RedisServices } from '@bellows/queue';
import type { Telemetry } from '@bellows/telemetry';
import { ClusterWatch, sampleQueue } from './cluster-watch.ts';
import { lowerPriority } from './priority.ts';

/** Starts `bellows worker`, which only takes the cluster's jobs. */
export async function startStandalone(config: Config, telemetry: Telemetry): Promise<RedisServices> {
  const { redis } = await connectCluster(config, telemetry);
  if (!redis) throw new UserError('a worker needs Redis. Give --redis URL');
  lowerPriority(config.background.nice);
  redis.reportHealth();
  redis.work(new CompressionPool(config.background.threads ?? config.cores, telemetry.log));
  const watch = new ClusterWatch(redis, telemetry.metrics);
  telemetry.beforeReport(() => sampleQueue(telemetry.metrics, watch.counts, { waiting: 0, active: 0 }));
  return redis;
}
