import type { Config } from '@bellows/config';
import type { RedisConnection } from '@bellows/redis';
import { FileJournal } from './file-journal.ts';
import type { Journal } from './journal.ts';
import { RedisJournal } from './redis-journal.ts';

export function journalOf({ cache }: Config, redis: RedisConnection | undefined): Journal {
  return redis ? new RedisJournal(redis) : new FileJournal(cache);
}
