// A group's versions, newest first, stored as one entry of concatenated hashes. It is the only mutable kind of entry,
// and only a hint: a lost version gets its deltas when a client asks for them.
import { entryOf, getFrom, historyKey, release, type Entry, type PersistentTiers } from '@bellows/cache';
import type { DictionaryGroup } from './group.ts';

export function versionsIn(entry: Entry | undefined): string[] {
  release(entry);
  return Buffer.isBuffer(entry?.body) ? (entry.body.toString('hex').match(/.{64}/g) ?? []) : [];
}

/**
 * Adds a version to the history, and returns the earlier ones. A version that is not new keeps its position, or is
 * added only if there is room.
 */
export async function recordVersion(
  persistent: PersistentTiers,
  group: DictionaryGroup,
  hash: string,
  isNew: boolean,
): Promise<string[]> {
  const key = historyKey(group.id);
  const shared = await persistent.reachable();
  const stores = [...shared, persistent.disk];
  const lists = await Promise.all(stores.map(async (store) => versionsIn(await getFrom(store, key))));
  const known = [...new Set(lists.flat())];
  const isAdded = !known.includes(hash) && (isNew || known.length <= group.ahead);
  const versions = (isAdded ? [hash, ...known] : known).slice(0, group.ahead + 1);

  if (lists.some((list) => list.join() !== versions.join())) {
    // In a shared tier the first writer wins, so the old list must be deleted first.
    await Promise.allSettled(shared.map(async (store) => store.delete(key)));
    await persistent.put(key, entryOf(Buffer.from(versions.join(''), 'hex')));
  }
  return versions.includes(hash) ? versions.slice(versions.indexOf(hash) + 1) : [];
}
