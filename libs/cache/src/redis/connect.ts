// Imported only when Redis is configured, which keeps ioredis out of every other process.
import type { RedisAddress } from '@bellows/config/redis-address';
import type { RedisConfig } from '@bellows/redis/client';
import { Link } from '@bellows/redis/link';
import { RedisStore } from './redis-store.ts';

export function connectStore(config: RedisConfig, address: RedisAddress, timeout: number): RedisStore {
  return new RedisStore(new Link(config, address, 'cache', timeout), config);
}
