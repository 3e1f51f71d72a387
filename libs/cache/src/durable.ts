import type { DiskStore } from './disk/disk-store.ts';
import type { Spare } from './disk/ledger.ts';
import { HEADER_SIZE, isBytesEntry, release, type BytesEntry, type Entry } from './entry.ts';
import type { RedisStore } from './redis/redis-store.ts';
import { reportFault, type PutResult } from './store.ts';
import { getFrom, sizesIn } from './tiers.ts';

/** The tiers that outlive a process, as the background sees them: it keeps each filled from the other. */
export class Durable {
  readonly disk: DiskStore;
  readonly redis: RedisStore | undefined;
  readonly #insistent: boolean;

  /**
   * An `insistent` one evicts from Redis to share what it has on disk, as a deploy should. Serving
   * nodes do not, or with a site larger than Redis they would push each other's entries out for ever.
   */
  constructor(disk: DiskStore, redis: RedisStore | undefined, insistent: boolean) {
    this.disk = disk;
    this.redis = redis;
    this.#insistent = insistent;
  }

  /** Only ever compared with an earlier reading. */
  get evictions(): number {
    return this.disk.evictions + (this.redis?.evictions ?? 0);
  }

  /** The entry's size if either tier has it. The other one is given a copy. */
  async find(key: string, spare?: Spare): Promise<number | undefined> {
    const [size] = await sizesIn(this.disk, [key]);
    if (size === undefined) return this.pull(key, spare);
    await this.keepShared([key]);
    return size;
  }

  /** The whole body, from either tier. */
  async read(key: string): Promise<Buffer | undefined> {
    const entry =
      (await getFrom(this.disk, key)) ?? (this.redis?.link.isUp ? await getFrom(this.redis, key) : undefined);
    return entry && bodyOf(entry);
  }

  /** Copies an entry from Redis to disk, and returns its size if Redis had it. */
  async pull(key: string, spare?: Spare): Promise<number | undefined> {
    const entry = this.redis?.link.isUp ? await getFrom(this.redis, key) : undefined;
    if (!entry || !isBytesEntry(entry)) return undefined;
    await this.disk.put(key, entry, spare).catch((error: unknown) => reportFault('disk', 'write', error));
    return entry.size;
  }

  /** One tier is enough for `stored`. Otherwise the result, or the error, is the disk's. */
  async put(key: string, entry: BytesEntry, spare?: Spare): Promise<PutResult> {
    const isShared = await this.#share(key, entry, true);
    if (!isShared) return this.disk.put(key, entry, spare);
    await this.disk.put(key, entry, spare).catch((error: unknown) => reportFault('disk', 'write', error));
    return 'stored';
  }

  /** Marks entries as used in Redis, and copies from disk those that it lacks. */
  async keepShared(keys: readonly string[], evict = this.#insistent): Promise<void> {
    const { redis } = this;
    if (!redis?.link.isUp) return;
    try {
      const absent = await redis.touchOrName(keys);
      if (absent.length === 0) return;
      const { bytes, budget } = await redis.usage();
      const limit = Math.min(redis.entryLimit, evict ? budget : budget - bytes);
      for (const [index, size] of (await sizesIn(this.disk, absent)).entries()) {
        if (size !== undefined && size <= limit) await this.#push(absent[index] as string, evict);
      }
    } catch (error) {
      reportFault('redis', 'write', error);
    }
  }

  async #push(key: string, evict: boolean): Promise<void> {
    const entry = await getFrom(this.disk, key);
    if (entry) await this.#share(key, { ...entry, body: await bodyOf(entry) }, evict);
  }

  async #share(key: string, entry: BytesEntry, evict: boolean): Promise<boolean> {
    try {
      return this.redis?.link.isUp === true && (await this.redis.put(key, entry, evict)) === 'stored';
    } catch (error) {
      reportFault('redis', 'write', error);
      return false;
    }
  }
}

async function bodyOf(entry: Entry): Promise<Buffer> {
  return Buffer.isBuffer(entry.body)
    ? entry.body
    : entry.body.read(HEADER_SIZE).finally(() => release(entry));
}
