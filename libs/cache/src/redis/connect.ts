// Imported only when Redis is configured, which keeps ioredis out of every other process.
import type { RedisAddress } from '@bellows/config';
import { RedisConnection, type RedisConfig } from '@bellows/redis';
import type { Telemetry } from '@bellows/telemetry';
import { RedisStore } from './redis-store.ts';

export function connectStore(
  config: RedisConfig,
  address: RedisAddress,
  timeout: number,
  telemetry: Telemetry,
): RedisStore {
  return new RedisStore(
    new RedisConnection(config, address, 'cache', timeout, telemetry.metrics),
    config,
    telemetry,
  );
}
