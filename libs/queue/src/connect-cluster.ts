import { openSharedStores, redisStoreIn, type SharedStore } from '@bellows/cache';
import type { Config } from '@bellows/config';
import type { Telemetry } from '@bellows/telemetry';
import type { RedisServices } from './redis/services.ts';

/** A background service's connections to the other nodes. */
export interface Cluster {
  readonly stores: readonly SharedStore[];
  /** Undefined without Redis. */
  readonly redis: RedisServices | undefined;
}

/** It does not wait for the connections. BullMQ is loaded only when Redis is configured. */
export async function connectCluster(config: Config, telemetry: Telemetry): Promise<Cluster> {
  const stores = await openSharedStores(config, telemetry, 'background');
  const store = redisStoreIn(stores);
  return {
    stores,
    redis: store && new (await import('./redis/services.ts')).RedisServices(config, store, telemetry),
  };
}
