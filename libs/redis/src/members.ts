import type { Member } from '@bellows/telemetry';
import type { RedisConnection } from './connection.ts';

/** A member that has been silent for this many seconds has left. */
const MEMBER_TTL = 10;

// Uses Redis's clock, since the members' clocks may differ.
const HEARTBEAT = `
local seen, members = KEYS[1] .. ':v1:members-seen', KEYS[1] .. ':v1:members'
local now = tonumber(redis.call('TIME')[1])
redis.call('ZADD', seen, now, ARGV[1])
redis.call('HSET', members, ARGV[1], ARGV[2])
for _, name in ipairs(redis.call('ZRANGEBYSCORE', seen, 0, now - ${MEMBER_TTL})) do
  redis.call('ZREM', seen, name)
  redis.call('HDEL', members, name)
end
redis.call('EXPIRE', seen, ${MEMBER_TTL})
redis.call('EXPIRE', members, ${MEMBER_TTL})
return redis.call('HVALS', members)`;

/** Adds this node or worker to the cluster's member list, and returns the list. */
export async function heartbeat(connection: RedisConnection, self: Member): Promise<Member[]> {
  const entries = await connection.script<string[]>(HEARTBEAT, [self.name, JSON.stringify(self)]);
  return entries
    .map((entry) => JSON.parse(entry) as Member)
    .sort((a, b) => (a.role + a.name).localeCompare(b.role + b.name));
}
