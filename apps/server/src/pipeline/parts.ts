import type { NonceKeeper } from '@bellows/auth/nonce-book';
import { SharedNonces } from '@bellows/auth/shared-nonces';
import type { Demand } from '@bellows/cache/demand';
import { DiskStore } from '@bellows/cache/disk/disk-store';
import { MemoryStore } from '@bellows/cache/memory-store';
import { Quick } from '@bellows/cache/quick';
import { RedisLookup } from '@bellows/cache/redis/lookup';
import type { RedisStore } from '@bellows/cache/redis/redis-store';
import { Tiers } from '@bellows/cache/tiers';
import type { LoadGuard } from '@bellows/codec/load-guard';
import { RequestTime } from '@bellows/codec/request-time';
import type { Config } from '@bellows/config/config';
import { Reuse } from '@bellows/dynamic/reuse';
import type { Workshop } from '@bellows/dynamic/whole-encoder';
import { Records } from '@bellows/static/records';

/** A new node should answer its first request from Redis, but must also start without it. */
const CONNECT_WAIT = 1000;

/** What an HTTP worker has one of, whatever the rules say. */
export interface Parts extends Workshop {
  readonly records: Records;
  readonly nonces: NonceKeeper;
}

async function connect({ redis }: Config): Promise<RedisStore | undefined> {
  if (!redis.url) return undefined;
  const store = (await import('@bellows/cache/redis/connect')).connectStore(redis, redis.url, redis.timeout);
  await store.link.whenUp(CONNECT_WAIT);
  return store;
}

/** `nodeNonces` is the record that all of the node's workers share. */
export async function createParts(
  config: Config,
  demand: Demand,
  guard: LoadGuard,
  nodeNonces: NonceKeeper,
): Promise<Parts> {
  const memory = new MemoryStore(config.cache.memory, config.cache.memoryEntry);
  const store = await connect(config);
  const tiers = new Tiers(
    memory,
    new DiskStore(config.cache),
    store && new RedisLookup(store, config.redis.timeout, (key) => demand.fetched(key)),
  );
  const keeper = store ? new SharedNonces(store.link, nodeNonces) : nodeNonces;
  const nonces: NonceKeeper = {
    secret: () => config.nonceSecret ?? keeper.secret(),
    use: (use) => keeper.use(use),
  };
  const requestTime = new RequestTime(config, guard);
  return {
    tiers,
    nonces,
    demand,
    requestTime,
    quick: new Quick(memory, requestTime),
    reuse: new Reuse(memory),
    records: new Records(config),
  };
}
