import { randomUUID } from 'node:crypto';
import { errorMessage } from '@bellows/files/system-error';
import type { Link } from '@bellows/redis/link';
import { metrics } from '@bellows/telemetry/metrics';
import { HEADER_SIZE, pack, unpack, type BytesEntry } from '../entry.ts';
import { reportFault, type PutResult, type Store, type Usage } from '../store.ts';
import * as scripts from './scripts.ts';

/** What Redis spends on an entry's name and its two places in the ledger. */
const ENTRY_OVERHEAD = 512;

export interface RedisStoreOptions {
  /** Undefined leaves the budget to whoever set one. */
  size?: number | undefined;
  entry: number;
}

/** The tier that all nodes share. It keeps its own budget, because BullMQ needs Redis not to evict. */
export class RedisStore implements Store {
  readonly tier = 'redis';
  readonly link: Link;
  readonly entryLimit: number;
  /** By the whole cluster, as of the last `usage`. */
  evictions = 0;
  readonly #budget: number | '';

  constructor(link: Link, { size, entry }: RedisStoreOptions) {
    this.link = link;
    this.entryLimit = entry;
    this.#budget = size ?? '';
  }

  async get(key: string): Promise<BytesEntry | undefined> {
    const stored = await this.link
      .call((client) => client.getBuffer(scripts.entryName(this.link.prefix, key)))
      .catch((error: unknown) => {
        if (errorMessage(error).startsWith('WRONGTYPE')) return Buffer.alloc(0);
        throw error;
      });
    if (stored === null) return undefined;
    // A copy, since a small reply is a view of the socket's buffer, which a cached entry would keep alive.
    const entry = unpack(key, Buffer.from(new Uint8Array(stored).buffer));
    if (!entry) reportFault(this.tier, 'damaged', key);
    // Not awaited: a request should wait for one round trip only.
    (entry ? this.touch([key]) : this.delete(key)).catch(() => {});
    return entry;
  }

  async sizes(keys: readonly string[]): Promise<(number | undefined)[]> {
    const lengths = await this.link.script<number[]>(scripts.LENGTHS, keys);
    return lengths.map((length) => (length === 0 ? undefined : Math.max(0, length - HEADER_SIZE)));
  }

  async put(key: string, entry: BytesEntry, evict = true): Promise<PutResult> {
    if (entry.size > this.entryLimit) return 'too-large';
    const args = [key, pack(key, entry), entry.size + ENTRY_OVERHEAD, this.#budget, String(evict)];
    const [result, evicted] = await this.link.script<[PutResult, number]>(scripts.PUT, args);
    metrics.evictions.of(this.tier).value += evicted;
    return result;
  }

  async touch(keys: readonly string[]): Promise<void> {
    await this.touchOrName(keys);
  }

  /** Marks entries as just used, and returns the keys that have none. */
  touchOrName(keys: readonly string[]): Promise<string[]> {
    return this.link.script(scripts.TOUCH, keys);
  }

  async delete(key: string): Promise<void> {
    await this.link.script(scripts.DELETE, [key]);
  }

  /** From the ledger, never from a scan of the keyspace, so that only Bellows' own are ever named. */
  async *keys(): AsyncGenerator<string> {
    let cursor = '0';
    do {
      const [next, found] = await this.link.call((client) =>
        client.zscan(scripts.orderName(this.link.prefix), cursor, 'COUNT', 1000),
      );
      yield* found.filter((_, index) => index % 2 === 0);
      cursor = next;
    } while (cursor !== '0');
  }

  async usage(): Promise<Usage> {
    const [entries, bytes, budget, evictions] = await this.link.script<[number, number, number, number]>(
      scripts.USAGE,
      [this.#budget],
    );
    this.evictions = evictions;
    return { entries, bytes, budget };
  }

  /** Leaves this process's budget for those that have none. The result changes when Redis was emptied. */
  announce(): Promise<string> {
    return this.link.script(scripts.ANNOUNCE, [this.#budget, randomUUID()]);
  }
}
