// A family's versions, newest first, as an entry that holds their hashes one after another. It is the one
// kind of entry that is rewritten, and only a hint: a lost version gets its deltas when a client asks.
import { entryOf, getFrom, historyKey, release, type Entry, type PersistentTiers } from '@bellows/cache';
import type { DictionaryGroup } from './group.ts';

export function versionsIn(entry: Entry | undefined): string[] {
  release(entry);
  return Buffer.isBuffer(entry?.body) ? (entry.body.toString('hex').match(/.{64}/g) ?? []) : [];
}

/** Enters a version, and returns those before it. One that is not new keeps its place, or takes a free one. */
export async function recordVersion(
  persistent: PersistentTiers,
  family: DictionaryGroup,
  hash: string,
  isNew: boolean,
): Promise<string[]> {
  const key = historyKey(family.id);
  const stores = [...persistent.reachable, persistent.disk];
  const lists = await Promise.all(stores.map(async (store) => versionsIn(await getFrom(store, key))));
  const known = [...new Set(lists.flat())];
  const isEntered = !known.includes(hash) && (isNew || known.length <= family.ahead);
  const versions = (isEntered ? [hash, ...known] : known).slice(0, family.ahead + 1);

  if (lists.some((list) => list.join() !== versions.join())) {
    // In a shared tier the first writer wins, so the old list has to go first.
    await Promise.allSettled(persistent.reachable.map(async (store) => store.delete(key)));
    await persistent.put(key, entryOf(Buffer.from(versions.join(''), 'hex')));
  }
  return versions.includes(hash) ? versions.slice(versions.indexOf(hash) + 1) : [];
}
