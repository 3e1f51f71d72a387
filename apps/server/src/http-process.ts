// Entry point of an HTTP worker.
import { DiskStore } from '@bellows/cache/disk/disk-store';
import { MemoryStore } from '@bellows/cache/memory-store';
import { Quick } from '@bellows/cache/quick';
import { RedisLookup } from '@bellows/cache/redis/lookup';
import { Tiers } from '@bellows/cache/tiers';
import { LoadGuard } from '@bellows/codec/load-guard';
import { RequestTime } from '@bellows/codec/request-time';
import type { Config } from '@bellows/config/config';
import { Reuse } from '@bellows/dynamic/reuse';
import { listenError } from '@bellows/http/node/listen-error';
import { Listener } from '@bellows/http/node/listener';
import { createRecords } from '@bellows/static/file-index';
import { beforeSampling, metrics } from '@bellows/telemetry/metrics';
import { runChild } from './child-link.ts';
import { DemandBatch } from './demand-batch.ts';
import { createPipeline } from './pipeline/pipeline.ts';
import { createRecorder } from './pipeline/record.ts';
import { portsOf } from './ports.ts';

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
  const guard = new LoadGuard(config.guard);
  guard.watch(config.cores / Math.min(config.workers, config.cores), () => void demand.flush(true));
  const requestTime = new RequestTime(config, guard);
  const parts = {
    tiers,
    demand,
    requestTime,
    quick: new Quick(memory, requestTime),
    reuse: new Reuse(memory),
    records: createRecords(config),
  };
  const { access } = config.log;
  const accessLog =
    access === undefined ? undefined : new (await import('@bellows/telemetry/access-log')).AccessLog(access);
  beforeSampling(() => (metrics.cacheBytes.of('memory').value = memory.usage().bytes));

  const handler = { answer: await createPipeline(config, parts), record: createRecorder(accessLog) };
  const listeners = await Promise.all(
    portsOf(config).map(async ({ host, port, tls }) => {
      const listener = new Listener(config.limits, handler, tls);
      await listener.listen(host, port).catch((error: unknown) => {
        throw listenError(error, host, port, '--port');
      });
      return listener;
    }),
  );
  return {
    async stop() {
      await Promise.all(listeners.map((listener) => listener.drain(config.limits.drainTimeout)));
      await Promise.all([demand.flush(), accessLog?.close()]);
    },
  };
});
