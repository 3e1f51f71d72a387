import type { RedisConnection } from '@bellows/redis';
import { QUEUE_NAME } from './protocol.ts';

/** A source expires after this many seconds if no worker takes its job. */
const SOURCE_TTL = 3600;
/** Charged for the job itself, so that the budget also limits the number of jobs. */
const JOB_OVERHEAD = 2048;

const COMMON = `
local base = KEYS[1] .. ':${QUEUE_NAME}-sources:'
local expiries, charges = base .. 'expiries', base .. 'charges'
local function drop(key)
  local charge = redis.call('HGET', charges, key)
  redis.call('DEL', base .. key)
  redis.call('ZREM', expiries, key)
  redis.call('HDEL', charges, key)
  if charge then redis.call('HINCRBY', charges, 'total', '-' .. charge) end
end
`;

/** ARGV: key, charge, budget, and the source. Without the source, it only checks for space. */
const OFFER = `${COMMON}
local key, now = ARGV[1], tonumber(redis.call('TIME')[1])
-- First, because a full Redis refuses a script at its first write only.
redis.call('HINCRBY', charges, 'total', 0)
for _, old in ipairs(redis.call('ZRANGEBYSCORE', expiries, 0, now, 'LIMIT', 0, 100)) do drop(old) end
if redis.call('EXISTS', base .. key) == 1 then return 'held' end
drop(key)
if tonumber(redis.call('HGET', charges, 'total')) + tonumber(ARGV[2]) > tonumber(ARGV[3]) then return 'full' end
if not ARGV[4] then return 'room' end
redis.call('SET', base .. key, ARGV[4], 'EX', ${SOURCE_TTL})
redis.call('ZADD', expiries, now + ${SOURCE_TTL}, key)
redis.call('HSET', charges, key, ARGV[2])
redis.call('HINCRBY', charges, 'total', ARGV[2])
return 'sent'`;

/** The sources of waiting jobs. Nothing is evicted: when the budget is spent, producers wait. */
export class SourceStore {
  readonly #connection: RedisConnection;

  constructor(connection: RedisConnection) {
    this.#connection = connection;
  }

  /** Whether a source of this size can ever be sent. */
  static fits(size: number, budget: number): boolean {
    return size + JOB_OVERHEAD <= budget;
  }

  /** Reads and sends the source only if there is room, and no other node has sent it. */
  async offer(
    key: string,
    size: number,
    budget: number,
    read: () => Promise<Buffer>,
  ): Promise<'sent' | 'held' | 'full'> {
    const args = [key, size + JOB_OVERHEAD, Math.floor(budget)];
    const answer = await this.#connection.script<'room' | 'held' | 'full'>(OFFER, args);
    return answer === 'room' ? this.#connection.script(OFFER, [...args, await read()]) : answer;
  }

  get(key: string): Promise<Buffer | null> {
    return this.#connection.call((client) =>
      client.getBuffer(`${this.#connection.prefix}:${QUEUE_NAME}-sources:${key}`),
    );
  }

  /** Never rejects: a source that is left behind expires. */
  async release(key: string): Promise<void> {
    await this.#connection.script(`${COMMON} drop(ARGV[1])`, [key]).catch(() => {});
  }

  /** Throws unless Redis takes writes. A full one still answers reads, while no job can move. */
  async assertWritable(): Promise<void> {
    await this.#connection.script(`${COMMON} redis.call('HINCRBY', charges, 'total', 0)`, []);
  }
}
