import type { Config } from '@bellows/config';
import type { Telemetry } from '@bellows/telemetry';
import type { RedisStore } from './redis/redis-store.ts';
import type { SharedStore } from './store.ts';

/** A request uses a short timeout for a shared tier, and background work a longer one. */
type Purpose = 'request' | 'background';

/** Resolves to undefined when the settings do not ask for the tier. It does not wait for a connection. */
type OpenStore = (config: Config, telemetry: Telemetry, purpose: Purpose) => Promise<SharedStore | undefined>;

const openRedis: OpenStore = async ({ redis }, telemetry, purpose) => {
  if (!redis.url) return undefined;
  const { connectStore } = await import('./redis/connect.ts');
  return connectStore(
    redis,
    redis.url,
    purpose === 'request' ? redis.timeout : redis.backgroundTimeout,
    telemetry,
  );
};

/** The tiers behind the disk, nearest first. */
const SHARED_TIERS: readonly OpenStore[] = [openRedis];

export async function openSharedStores(
  config: Config,
  telemetry: Telemetry,
  purpose: Purpose,
): Promise<SharedStore[]> {
  const stores = await Promise.all(SHARED_TIERS.map((open) => open(config, telemetry, purpose)));
  return stores.filter((store) => store !== undefined);
}

/** The job queue and Digest nonces use the Redis tier's connection. */
export function redisStoreIn(stores: readonly SharedStore[]): RedisStore | undefined {
  return stores.find((store): store is RedisStore => store.tier === 'redis');
}
