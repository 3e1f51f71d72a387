import { randomUUID } from 'node:crypto';
import { errorMessage } from '@bellows/files';
import type { RedisConnection } from '@bellows/redis';
import type { Metrics, Telemetry } from '@bellows/telemetry';
import { HEADER_SIZE, pack, unpack, type BytesEntry } from '../entry.ts';
import {
  createFaultReporter,
  type FaultReporter,
  type PutResult,
  type SharedStore,
  type Usage,
} from '../store.ts';
import * as scripts from './scripts.ts';

/** The approximate Redis memory for an entry's header, its key and its records in `order` and `charges`. */
const ENTRY_OVERHEAD = 768;

export interface RedisStoreOptions {
  /** If undefined, the budget last stored in Redis applies. */
  size?: number | undefined;
  entry: number;
}

/** The tier that all nodes share. It keeps its own budget, because BullMQ needs Redis not to evict. */
export class RedisStore implements SharedStore {
  readonly tier = 'redis';
  readonly reportFault: FaultReporter;
  readonly connection: RedisConnection;
  readonly entryLimit: number;

  evictions = 0;
  readonly #budget: number | '';
  readonly #metrics: Metrics;

  constructor(connection: RedisConnection, { size, entry }: RedisStoreOptions, telemetry: Telemetry) {
    this.reportFault = createFaultReporter(this.tier, telemetry);
    this.#metrics = telemetry.metrics;
    this.connection = connection;
    this.entryLimit = entry;
    this.#budget = size ?? '';
  }

  get isUp(): boolean {
    return this.connection.isUp;
  }

  get location(): string {
    return this.connection.address.shown;
  }

  whenUp(ms: number): Promise<boolean> {
    return this.connection.whenUp(ms);
  }

  close(): void {
    this.connection.close();
  }

  async get(key: string): Promise<BytesEntry | undefined> {
    const stored = await this.connection
      .call((client) => client.getBuffer(scripts.entryName(this.connection.prefix, key)))
      .catch((error: unknown) => {
        if (errorMessage(error).startsWith('WRONGTYPE')) return Buffer.alloc(0);
        throw error;
      });
    if (stored === null) return undefined;
    // A copy, since a small reply is a view of the socket's buffer, which a cached entry would keep alive.
    const entry = unpack(key, Buffer.from(new Uint8Array(stored).buffer));
    if (!entry) this.reportFault('damaged', key);
    // Not awaited: a request should wait for one round trip only.
    (entry ? this.touch([key]) : this.delete(key)).catch(() => {});
    return entry;
  }

  async sizes(keys: readonly string[]): Promise<(number | undefined)[]> {
    const lengths = await this.connection.script<number[]>(scripts.LENGTHS, keys);
    return lengths.map((length) => (length === 0 ? undefined : Math.max(0, length - HEADER_SIZE)));
  }

  async put(
    key: string,
    entry: BytesEntry,
    evict = true,
    replaces: boolean | string = false,
  ): Promise<PutResult> {
    if (entry.size > this.entryLimit) return 'too-large';
    const args = [
      key,
      pack(key, entry),
      entry.size + ENTRY_OVERHEAD,
      this.#budget,
      String(evict),
      typeof replaces === 'string' ? Buffer.from(replaces, 'hex') : String(replaces),
    ];
    const [result, evicted] = await this.connection.script<[PutResult, number]>(scripts.PUT, args);
    this.#metrics.evictions.of(this.tier).value += evicted;
    return result;
  }

  async touch(keys: readonly string[]): Promise<void> {
    await this.touchAndListAbsent(keys);
  }

  touchAndListAbsent(keys: readonly string[]): Promise<string[]> {
    return this.connection.script(scripts.TOUCH, keys);
  }

  async delete(key: string): Promise<void> {
    await this.connection.script(scripts.DELETE, [key]);
  }

  /** Reads the `order` set instead of scanning the keyspace, so that only Bellows' own keys are listed. */
  async *keys(): AsyncGenerator<string> {
    let cursor = '0';
    do {
      const [next, found] = await this.connection.call((client) =>
        client.zscan(scripts.orderName(this.connection.prefix), cursor, 'COUNT', 1000),
      );
      yield* found.filter((_, index) => index % 2 === 0);
      cursor = next;
    } while (cursor !== '0');
  }

  async usage(): Promise<Usage> {
    const [entries, bytes, budget, evictions] = await this.connection.script<
      [number, number, number, number]
    >(scripts.USAGE, [this.#budget]);
    this.evictions = evictions;
    return { entries, bytes, budget };
  }

  /**
   * Publishes this process's budget for processes that set none. Returns the epoch, which changes when Redis is
   * emptied.
   */
  announce(): Promise<string> {
    return this.connection.script(scripts.ANNOUNCE, [this.#budget, randomUUID()]);
  }
}
