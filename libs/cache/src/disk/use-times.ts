// The disk tier's LRU order is persisted as its files' modification times.
import { lutimes } from 'node:fs/promises';
import { CacheFolder } from './folder.ts';

let lastTime = 0;

/** The time in milliseconds, strictly increasing, so that uses within one millisecond keep their order. */
export function useTime(): number {
  return (lastTime = Math.max(Date.now(), lastTime + 0.002));
}

/** Errors are ignored: the entry may be gone, or the folder read-only. */
export function saveUseTime(folder: CacheFolder, key: string, usedAt: number): Promise<void> {
  return lutimes(folder.pathOf(key), usedAt / 1000, usedAt / 1000).catch(() => {});
}

/** Marks entries as used, in this order, for a process that has no `DiskStore`. */
export async function saveUses(dir: string, keys: readonly string[]): Promise<void> {
  const folder = new CacheFolder(dir);
  for (const key of keys) await saveUseTime(folder, key, useTime());
}
