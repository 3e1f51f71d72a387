// Lua scripts for the Redis tier's atomic operations. Besides the entries, they maintain `order` (key → sequence
// number of last use), `charges` (key → bytes) and `meta` (bytes, turn, evictions, budget, epoch).
import { FORMAT_VERSION } from '../entry.ts';

const DEFAULT_BUDGET = 256_000_000;

export const entryName = (prefix: string, key: string): string => `${prefix}:v${FORMAT_VERSION}:e:${key}`;
export const orderName = (prefix: string): string => `${prefix}:v${FORMAT_VERSION}:order`;

const COMMON = `
local base = KEYS[1] .. ':v${FORMAT_VERSION}:'
local order, charges, meta = base .. 'order', base .. 'charges', base .. 'meta'
local function entry(key) return base .. 'e:' .. key end
local function number(field) return tonumber(redis.call('HGET', meta, field)) end
local function budget(given) return tonumber(given) or number('budget') or ${DEFAULT_BUDGET} end
local function use(key) redis.call('ZADD', order, redis.call('HINCRBY', meta, 'turn', 1), key) end
local function isHeld(key)
  return redis.call('HEXISTS', charges, key) == 1 and redis.call('EXISTS', entry(key)) == 1
end
local function drop(key)
  local charge = redis.call('HGET', charges, key)
  redis.call('DEL', entry(key))
  redis.call('ZREM', order, key)
  redis.call('HDEL', charges, key)
  if charge then redis.call('HINCRBY', meta, 'bytes', '-' .. charge) end
end
local function evictDownTo(bytes)
  while (number('bytes') or 0) > bytes do
    local oldest = redis.call('ZRANGE', order, 0, 0)[1]
    if not oldest then return redis.call('HSET', meta, 'bytes', 0) end
    drop(oldest)
    redis.call('HINCRBY', meta, 'evictions', 1)
  end
end
`;

/**
 * ARGV: key, bytes, charge, budget, whether to evict, whether to replace or the digest to replace. Otherwise the first
 * writer wins, so that all nodes send the same bytes.
 */
export const PUT = `${COMMON}
local key, charge, limit = ARGV[1], tonumber(ARGV[3]), budget(ARGV[4])
if charge > limit then return {'too-large', 0} end
local replaces = ARGV[6] == 'true' or (#ARGV[6] == 32 and redis.pcall('GETRANGE', entry(key), 16, 47) == ARGV[6])
if not replaces and isHeld(key) then use(key) return {'stored', 0} end
if ARGV[5] ~= 'true' and (number('bytes') or 0) + charge > limit then return {'full', 0} end
-- A full Redis refuses a script at its first write only, so that one must be of the kind that it refuses.
local before = redis.call('HINCRBY', meta, 'evictions', 0)
drop(key)
evictDownTo(limit - charge)
redis.call('SET', entry(key), ARGV[2])
redis.call('HSET', charges, key, ARGV[3])
redis.call('HINCRBY', meta, 'bytes', ARGV[3])
use(key)
return {'stored', number('evictions') - before}`;

/** Returns the keys that are not there. */
export const TOUCH = `${COMMON}
local absent = {}
for _, key in ipairs(ARGV) do
  if isHeld(key) then use(key) else absent[#absent + 1] = key end
end
return absent`;

export const LENGTHS = `${COMMON}
local lengths = {}
for index, key in ipairs(ARGV) do
  local length = redis.pcall('STRLEN', entry(key))
  lengths[index] = type(length) == 'number' and length or 1
end
return lengths`;

export const DELETE = `${COMMON} drop(ARGV[1])`;

export const USAGE = `${COMMON}
return {redis.call('HLEN', charges), number('bytes') or 0, budget(ARGV[1]), number('evictions') or 0}`;

/** ARGV: budget, a new epoch. Returns the current epoch, which changes when Redis has lost its data. */
export const ANNOUNCE = `${COMMON}
redis.call('HSETNX', meta, 'epoch', ARGV[2])
if ARGV[1] ~= '' then redis.call('HSET', meta, 'budget', ARGV[1]) end
evictDownTo(budget(ARGV[1]))
return redis.call('HGET', meta, 'epoch')`;
