import type { Demand } from '@bellows/cache/demand';
import { DiskStore } from '@bellows/cache/disk/disk-store';
import { MemoryStore } from '@bellows/cache/memory-store';
import { Quick } from '@bellows/cache/quick';
import { RedisLookup } from '@bellows/cache/redis/lookup';
import { Tiers } from '@bellows/cache/tiers';
import type { LoadGuard } from '@bellows/codec/load-guard';
import { RequestTime } from '@bellows/codec/request-time';
import type { Config } from '@bellows/config/config';
import { Reuse } from '@bellows/dynamic/reuse';
import type { Workshop } from '@bellows/dynamic/whole-encoder';
import { createRecords, type Records } from '@bellows/static/file-index';

/** A new node should answer its first request from Redis, but must also start without it. */
const CONNECT_WAIT = 1000;

/** What an HTTP worker has one of, whatever the rules say. */
export interface Parts extends Workshop {
  readonly records: Records;
}

async function connectLookup({ redis }: Config, demand: Demand): Promise<RedisLookup | undefined> {
  if (!redis.url) return undefined;
  const store = (await import('@bellows/cache/redis/connect')).connectStore(redis, redis.url, redis.timeout);
  await store.link.whenUp(CONNECT_WAIT);
  return new RedisLookup(store, redis.timeout, (key) => demand.fetched(key));
}

export async function createParts(config: Config, demand: Demand, guard: LoadGuard): Promise<Parts> {
  const memory = new MemoryStore(config.cache.memory, config.cache.memoryEntry);
  const tiers = new Tiers(memory, new DiskStore(config.cache), await connectLookup(config, demand));
  const requestTime = new RequestTime(config, guard);
  return {
    tiers,
    demand,
    requestTime,
    quick: new Quick(memory, requestTime),
    reuse: new Reuse(memory),
    records: createRecords(config),
  };
}
