// A family's versions, newest first, as an entry that holds their hashes one after another. It is the one
// kind of entry that is rewritten, and only a hint: a lost version gets its deltas when a client asks.
import type { Durable } from '@bellows/cache/durable';
import { entryOf, release, type Entry } from '@bellows/cache/entry';
import { lineageKey } from '@bellows/cache/key';
import { getFrom } from '@bellows/cache/tiers';
import type { Family } from './family.ts';

export function versionsIn(entry: Entry | undefined): string[] {
  release(entry);
  return Buffer.isBuffer(entry?.body) ? (entry.body.toString('hex').match(/.{64}/g) ?? []) : [];
}

/** Enters a version, and returns those before it. One that is not new keeps its place, or takes a free one. */
export async function enter(
  durable: Durable,
  family: Family,
  hash: string,
  isNew: boolean,
): Promise<string[]> {
  const key = lineageKey(family.id);
  const redis = durable.redis?.link.isUp ? durable.redis : undefined;
  const [shared, own] = [
    versionsIn(redis && (await getFrom(redis, key))),
    versionsIn(await getFrom(durable.disk, key)),
  ];
  const known = [...new Set([...shared, ...own])];
  const isEntered = !known.includes(hash) && (isNew || known.length <= family.ahead);
  const versions = (isEntered ? [hash, ...known] : known).slice(0, family.ahead + 1);

  if (versions.join() !== (redis ? shared : own).join() || versions.join() !== own.join()) {
    await redis?.delete(key).catch(() => {});
    await durable.put(key, entryOf(Buffer.from(versions.join(''), 'hex')));
  }
  return versions.includes(hash) ? versions.slice(versions.indexOf(hash) + 1) : [];
}
