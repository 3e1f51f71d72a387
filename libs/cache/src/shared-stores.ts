import type { Config, RedisAddress } from '@bellows/config';
import type { Telemetry } from '@bellows/telemetry';
import type { RedisStore } from './redis/redis-store.ts';
import type { SharedStore, Tier } from './store.ts';

/** A request uses a short timeout for a shared tier, and background work a longer one. */
type Purpose = 'request' | 'background';

interface SharedTier {
  readonly tier: Tier;
  isConfigured(config: Config): boolean;
  /** It does not wait for a connection. */
  open(config: Config, telemetry: Telemetry, purpose: Purpose): Promise<SharedStore>;
}

const redisTier: SharedTier = {
  tier: 'redis',
  isConfigured: ({ redis }) => redis.url !== undefined,
  async open({ redis }, telemetry, purpose) {
    const { connectStore } = await import('./redis/connect.ts');
    const timeout = purpose === 'request' ? redis.timeout : redis.backgroundTimeout;
    return connectStore(redis, redis.url as RedisAddress, timeout, telemetry);
  },
};

/** The tiers behind the disk, nearest first. */
const SHARED_TIERS: readonly SharedTier[] = [redisTier];

export function sharedTiersOf(config: Config): SharedTier[] {
  return SHARED_TIERS.filter((tier) => tier.isConfigured(config));
}

export function openSharedStores(
  config: Config,
  telemetry: Telemetry,
  purpose: Purpose,
): Promise<SharedStore[]> {
  return Promise.all(sharedTiersOf(config).map((tier) => tier.open(config, telemetry, purpose)));
}

/** The job queue and Digest nonces use the Redis tier's connection. */
export function redisStoreIn(stores: readonly SharedStore[]): RedisStore | undefined {
  return stores.find((store): store is RedisStore => store.tier === 'redis');
}

/** A new process should answer its first request from a shared tier, but must also start without one. */
const CONNECT_WAIT = 1000;

/** Resolves when the stores are connected, or the wait for them has timed out. */
export async function waitForStores(stores: readonly SharedStore[]): Promise<void> {
  await Promise.all(stores.map((store) => store.whenUp(CONNECT_WAIT)));
}
