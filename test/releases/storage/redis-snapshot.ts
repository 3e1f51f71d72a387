// Redis's keys as plain JSON, which any version of Redis can take back on any date.
import { isUtf8 } from 'node:buffer';

const UNITS = { ms: 1, s: 1000 };
const NEAR = 2 * 3600_000;

export const encodeBytes = (bytes) => (isUtf8(bytes) ? String(bytes) : { base64: bytes.toString('base64') });
export const decodeBytes = (value) =>
  value.base64 ? Buffer.from(value.base64, 'base64') : Buffer.from(value);

/** A number that is a time near the present becomes `{ fromNow, unit }`, in whole minutes. */
function relative(value) {
  for (const [unit, length] of Object.entries(UNITS)) {
    const distance = Number(value) * length - Date.now();
    if (Math.abs(distance) < NEAR)
      return { fromNow: (Math.round(distance / 60_000) * 60_000) / length || 0, unit };
  }
  return value;
}

const absolute = (value) => (value.unit ? Math.floor(Date.now() / UNITS[value.unit]) + value.fromNow : value);

const paired = (flat) =>
  Object.fromEntries(flat.flatMap((name, index) => (index % 2 ? [] : [[name, relative(flat[index + 1])]])));
const flattened = (pairs) => Object.entries(pairs).flatMap(([name, value]) => [name, absolute(value)]);

const TYPES = {
  string: {
    read: async (client, key) => encodeBytes(await client.getBuffer(key)),
    write: (client, key, value) => client.set(key, decodeBytes(value)),
  },
  hash: {
    read: async (client, key) =>
      paired(
        Object.entries(await client.hgetall(key))
          .sort()
          .flat(),
      ),
    write: (client, key, fields) => client.hset(key, ...flattened(fields)),
  },
  zset: {
    read: async (client, key) => paired(await client.zrange(key, 0, -1, 'WITHSCORES')),
    write: (client, key, scores) => client.zadd(key, ...flattened(scores).reverse()),
  },
  list: {
    read: (client, key) => client.lrange(key, 0, -1),
    write: (client, key, items) => client.rpush(key, ...items),
  },
  set: {
    read: (client, key) => client.smembers(key),
    write: (client, key, members) => client.sadd(key, ...members),
  },
  stream: {
    read: async (client, key) => (await client.xrange(key, '-', '+')).map(([, fields]) => paired(fields)),
    write: (client, key, events) =>
      Promise.all(events.map((event) => client.xadd(key, '*', ...flattened(event)))),
  },
};

/** Keys that expire within a minute are left out: they are the locks and the names of running processes. */
export async function snapshotRedis({ client }) {
  const snapshot = {};
  for (const key of (await client.keys('*')).sort()) {
    const [type, ttl] = [await client.type(key), await client.ttl(key)];
    if (ttl !== -1 && ttl < 60) continue;
    snapshot[key] = {
      type,
      ...(ttl > 0 && { ttl: Math.ceil(ttl / 60) * 60 }),
      value: await TYPES[type].read(client, key),
    };
  }
  return snapshot;
}

export async function restoreRedis({ client }, snapshot) {
  for (const [key, { type, ttl, value }] of Object.entries(snapshot)) {
    await TYPES[type].write(client, key, value);
    if (ttl) await client.expire(key, ttl);
  }
}
