// Entry point of an HTTP worker.
import { DiskStore } from '@bellows/cache/disk/disk-store';
import { MemoryStore } from '@bellows/cache/memory-store';
import { Quick } from '@bellows/cache/quick';
import { RedisLookup } from '@bellows/cache/redis/lookup';
import { Tiers } from '@bellows/cache/tiers';
import { Pool } from '@bellows/codec/pool';
import type { Config } from '@bellows/config/config';
import { listenError } from '@bellows/http/node/listen-error';
import { Listener } from '@bellows/http/node/listener';
import { FileSource } from '@bellows/static/file-source';
import { Representer } from '@bellows/static/representer';
import { beforeSampling, metrics } from '@bellows/telemetry/metrics';
import { runChild } from './child-link.ts';
import { DemandBatch } from './demand-batch.ts';
import { createPipeline } from './pipeline.ts';

/** A new node should answer its first request from Redis, but must also start without it. */
const CONNECT_WAIT = 1000;

async function connectLookup({ redis }: Config, demand: DemandBatch): Promise<RedisLookup | undefined> {
  if (!redis.url) return undefined;
  const store = (await import('@bellows/cache/redis/connect')).connectStore(redis, redis.url, redis.timeout);
  await store.link.whenUp(CONNECT_WAIT);
  return new RedisLookup(store, redis.timeout, (key) => demand.fetched(key));
}

runChild(async (config) => {
  const memory = new MemoryStore(config.cache.memory, config.cache.memoryEntry);
  const demand = new DemandBatch();
  const tiers = new Tiers(memory, new DiskStore(config.cache), await connectLookup(config, demand));
  const quick = new Quick(config, memory, new Pool(config.pool.threads));
  const files = new FileSource(config, new Representer(config.compression, tiers, quick, demand));
  const { access } = config.log;
  const accessLog =
    access === undefined ? undefined : new (await import('@bellows/telemetry/access-log')).AccessLog(access);
  beforeSampling(() => (metrics.cacheBytes.of('memory').value = memory.usage().bytes));

  const listener = new Listener(config.limits, createPipeline(config, files, accessLog));
  await listener.listen(config.host, config.port).catch((error: unknown) => {
    throw listenError(error, config.host, config.port, '--port');
  });
  return {
    async stop() {
      await listener.drain(config.limits.drainTimeout);
      await Promise.all([demand.flush(), accessLog?.close()]);
    },
  };
});
