// With Redis, the journal is a sorted set and a string. If either is lost, both start again. The member with score 0 is the
// epoch. The others are purges, scored by stamps that follow Redis's clock in microseconds and never go back.
import { randomUUID } from 'node:crypto';
import type { RedisConnection } from '@bellows/redis';
import type { Journal, JournalPage, Position } from './journal.ts';
import { PURGE_ALL } from './purge-ids.ts';
import { MAX_PURGES } from './purge-list.ts';
import { slotsOf } from './url-slots.ts';

const PAGE_SIZE = 1000;
/** The tables are one string: the times as doubles, and then one bit for each mark. */
const TIMES = 8192;
const MARKS = 2 ** 21;
const TABLES_SIZE = 8 * TIMES + MARKS / 8;

const COMMON = `
local key = KEYS[1] .. ':v1:purges'
local tables = KEYS[1] .. ':v1:urls'
local isWhole = redis.call('TYPE', key).ok == 'zset' and redis.pcall('STRLEN', tables) == ${TABLES_SIZE}
local epoch = isWhole and redis.call('ZRANGEBYSCORE', key, 0, 0)[1]
local last = epoch and tonumber(redis.call('ZRANGE', key, -1, -1, 'WITHSCORES')[2])
local function now() local time = redis.call('TIME') return time[1] * 1000000 + time[2] end
`;

/** ARGV: the reader's epoch and stamp, a new epoch. A reader that is ahead shows that Redis has lost purges. */
const READ = `${COMMON}
if not epoch or (epoch == ARGV[1] and last < tonumber(ARGV[2])) then
  redis.call('DEL', key, tables)
  redis.call('SETBIT', tables, ${8 * TABLES_SIZE - 1}, 0)
  redis.call('ZADD', key, 0, ARGV[3])
  epoch = ARGV[3]
end
local after = epoch == ARGV[1] and ARGV[2] or '0'
return {epoch, redis.call('ZRANGEBYSCORE', key, '(' .. after, '+inf', 'WITHSCORES', 'LIMIT', 0, ${PAGE_SIZE})}`;

/** ARGV: the purges. Those that no longer fit become one purge of everything before them. */
const APPEND = `${COMMON}
if not epoch then return 0 end
local stamp = math.max(last, now())
for index, id in ipairs(ARGV) do redis.call('ZADD', key, string.format('%.0f', stamp + index), id) end
local excess = redis.call('ZCARD', key) - ${MAX_PURGES}
if excess > 0 then
  local floor = redis.call('ZRANGE', key, excess + 1, excess + 1, 'WITHSCORES')[2]
  redis.call('ZREMRANGEBYRANK', key, 1, excess + 1)
  if not redis.call('ZSCORE', key, '${PURGE_ALL}') then redis.call('ZADD', key, floor, '${PURGE_ALL}') end
end
return 1`;

/** ARGV of these two: the bit of the URL's mark, and the offsets of its times. */
const NOTE_STORED = `${COMMON}
if not epoch then return -1 end
redis.call('SETBIT', tables, ARGV[1], 1)
local changedAt = math.huge
for index = 2, #ARGV do
  local time = struct.unpack('>d', redis.call('GETRANGE', tables, ARGV[index], ARGV[index] + 7))
  changedAt = math.min(changedAt, time)
end
return changedAt > 0 and now() - changedAt or -1`;

const NOTE_CHANGE = `${COMMON}
if not epoch or redis.call('GETBIT', tables, ARGV[1]) == 1 then return 1 end
for index = 2, #ARGV do redis.call('SETRANGE', tables, ARGV[index], struct.pack('>d', now())) end
return 0`;

function offsetsOf(url: string): number[] {
  const { mark, times } = slotsOf(url, MARKS, TIMES);
  return [64 * TIMES + mark, ...times.map((time) => 8 * time)];
}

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

  async noteStored(url: string): Promise<number> {
    const age = await this.#connection.script<number>(NOTE_STORED, offsetsOf(url));
    return age < 0 ? Infinity : age / 1000;
  }

  async noteChange(url: string): Promise<boolean> {
    return (await this.#connection.script(NOTE_CHANGE, offsetsOf(url))) === 1;
  }
}
