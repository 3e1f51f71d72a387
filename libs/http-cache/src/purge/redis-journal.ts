// With Redis, the journal is one sorted set, so that Redis cannot lose a part of it. The member with score 0 is the
// epoch. The others are purges, scored by stamps that follow Redis's clock in microseconds and never go back.
import { randomUUID } from 'node:crypto';
import type { RedisConnection } from '@bellows/redis';
import type { Journal, JournalPage, Position } from './journal.ts';
import { PURGE_ALL } from './purge-ids.ts';
import { MAX_PURGES } from './purge-list.ts';

const PAGE_SIZE = 1000;

const COMMON = `
local key = KEYS[1] .. ':v1:purges'
local epoch = redis.call('TYPE', key).ok == 'zset' and redis.call('ZRANGEBYSCORE', key, 0, 0)[1]
local last = epoch and tonumber(redis.call('ZRANGE', key, -1, -1, 'WITHSCORES')[2])
`;

/** ARGV: the reader's epoch and stamp, a new epoch. A reader that is ahead shows that Redis has lost purges. */
const READ = `${COMMON}
if not epoch or (epoch == ARGV[1] and last < tonumber(ARGV[2])) then
  redis.call('DEL', key)
  redis.call('ZADD', key, 0, ARGV[3])
  epoch = ARGV[3]
end
local after = epoch == ARGV[1] and ARGV[2] or '0'
return {epoch, redis.call('ZRANGEBYSCORE', key, '(' .. after, '+inf', 'WITHSCORES', 'LIMIT', 0, ${PAGE_SIZE})}`;

/** ARGV: the purges. Those that no longer fit become one purge of everything before them. */
const APPEND = `${COMMON}
if not epoch then return 0 end
local time = redis.call('TIME')
local stamp = math.max(last, time[1] * 1000000 + time[2])
for index, id in ipairs(ARGV) do redis.call('ZADD', key, string.format('%.0f', stamp + index), id) end
local excess = redis.call('ZCARD', key) - ${MAX_PURGES}
if excess > 0 then
  local floor = redis.call('ZRANGE', key, excess + 1, excess + 1, 'WITHSCORES')[2]
  redis.call('ZREMRANGEBYRANK', key, 1, excess + 1)
  if not redis.call('ZSCORE', key, '${PURGE_ALL}') then redis.call('ZADD', key, floor, '${PURGE_ALL}') end
end
return 1`;

export class RedisJournal implements Journal {
  readonly #connection: RedisConnection;

  constructor(connection: RedisConnection) {
    this.#connection = connection;
  }

  async read(after: Position): Promise<JournalPage> {
    const [epoch, flat] = await this.#connection.script<[string, string[]]>(READ, [
      after.epoch,
      after.stamp,
      randomUUID(),
    ]);
    const purges = flat.flatMap((id, at) => (at % 2 === 0 ? [[id, Number(flat[at + 1])] as const] : []));
    return { epoch, purges, isLast: purges.length < PAGE_SIZE };
  }

  async append(ids: readonly string[]): Promise<boolean> {
    return (await this.#connection.script(APPEND, ids)) === 1;
  }
}
