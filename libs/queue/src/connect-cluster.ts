import { openSharedStores, redisStoreIn, type SharedStore } from '@bellows/cache';
import type { Config } from '@bellows/config';
import type { Telemetry } from '@bellows/telemetry';
import type { RedisServices } from './redis/services.ts';

/** The longest that background work waits for Redis at start. */
const CONNECT_WAIT = 3000;

/** A background service's connections to the other nodes. */
export interface Cluster {
  readonly stores: readonly SharedStore[];
  /** Undefined without Redis. */
  readonly redis: RedisServices | undefined;
  /** Resolves when the connections are first up, or the wait for them has timed out. */
  readonly connected: Promise<unknown>;
}

/** It does not wait for the connections. BullMQ is loaded only when Redis is configured. */
export async function connectCluster(config: Config, telemetry: Telemetry): Promise<Cluster> {
  const stores = await openSharedStores(config, telemetry, 'background');
  const store = redisStoreIn(stores);
  const redis = store && new (await import('./redis/services.ts')).RedisServices(config, store, telemetry);
  return { stores, redis, connected: Promise.resolve(redis?.whenUp(CONNECT_WAIT)) };
}
