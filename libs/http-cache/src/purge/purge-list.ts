import { PURGE_ALL, PREFIX, type PurgeNames } from './purge-ids.ts';

export const MAX_PURGES = 20_000;
/** Each is compared with a response's URLs, where the others are looked up. */
const MAX_PREFIXES = 1000;

/** The latest stamp of each purge. When the list is full, its oldest purge becomes a purge of everything before it. */
export class PurgeList {
  #all = 0;
  /** Both are in the order of their stamps. */
  readonly #exact = new Map<string, number>();
  readonly #prefixes = new Map<string, number>();

  add(id: string, stamp: number): void {
    if (id === PURGE_ALL) return void (this.#all = Math.max(this.#all, stamp));
    const isPrefix = id.startsWith(PREFIX);
    const [list, key] = isPrefix ? [this.#prefixes, id.slice(PREFIX.length)] : [this.#exact, id];
    const latest = Math.max(stamp, list.get(key) ?? 0);
    list.delete(key);
    list.set(key, latest);
    if (list.size <= (isPrefix ? MAX_PREFIXES : MAX_PURGES)) return;
    const [oldest, oldestStamp] = list.entries().next().value as [string, number];
    list.delete(oldest);
    this.add(PURGE_ALL, oldestStamp);
  }

  /** The stamp of the latest purge that covers a response, or 0. */
  latestFor({ ids, locations, path }: PurgeNames): number {
    let latest = this.#all;
    for (const id of ids) latest = Math.max(latest, this.#exact.get(id) ?? 0);
    const isCovered = (prefix: string): boolean =>
      path?.startsWith(prefix.slice(prefix.indexOf('/'))) ??
      locations.some((each) => each.startsWith(prefix));
    for (const [prefix, stamp] of this.#prefixes) if (stamp > latest && isCovered(prefix)) latest = stamp;
    return latest;
  }
}
