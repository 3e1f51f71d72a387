import {
  bodyOf,
  identityKey,
  isBytesEntry,
  release,
  type BytesEntry,
  type CacheServices,
  type MemorySlot,
} from '@bellows/cache';
import { copyOf } from '@bellows/files';
import type { MaybePromise } from '@bellows/http';
import { LRUCache } from 'lru-cache';
import { parseRecord, receivedAtOf, type CacheRecord, type Write } from './records.ts';
import type { StoredResponse } from './stored-response.ts';

/** A parsed record takes about this many times its stored size. */
const PARSED_SIZE = 4;
const EMPTY = Buffer.alloc(0);

/** One worker's view of the stored responses. They live in the same tiers as the variants, within the same budgets. */
export class ResponseStore {
  readonly #services: Pick<CacheServices, 'tiers' | 'background'>;
  readonly #parsed = new WeakMap<BytesEntry, CacheRecord>();
  /** Bodies that are too large for the memory tier, for as long as some response still holds them. */
  readonly #large = new LRUCache<string, WeakRef<Buffer>>({ max: 64 });
  readonly #loading = new Map<string, Promise<Buffer | undefined>>();

  constructor(services: Pick<CacheServices, 'tiers' | 'background'>) {
    this.#services = services;
  }

  inMemory(key: string): CacheRecord | undefined {
    const entry = this.#services.tiers.memory.get(key);
    if (entry) this.#services.background.markUsed(key);
    return entry && this.#parsed.get(entry);
  }

  /** A slot is emptied when its entry is replaced or evicted. */
  slotsOf(
    key: string,
    { fields }: StoredResponse,
  ): { record: MemorySlot | undefined; body: MemorySlot | undefined } {
    const { memory } = this.#services.tiers;
    return { record: memory.slotOf(key), body: memory.slotOf(identityKey(fields.hash)) };
  }

  /** Takes a record that this worker or another has just made, unless a later one is held. */
  adopt({ key, record, receivedAt, body }: Write): void {
    const { memory } = this.#services.tiers;
    if (body && !memory.get(identityKey(body.hash))) {
      // It may be a view of a socket's or a message's buffer, which it would keep alive.
      const bytes = body.bytes.length < body.bytes.buffer.byteLength ? copyOf(body.bytes) : body.bytes;
      const entry = { size: bytes.length, digest: body.hash, body: bytes };
      if (memory.put(identityKey(body.hash), entry) !== 'stored')
        this.#large.set(body.hash, new WeakRef(body.bytes));
    }
    if (receivedAt >= receivedAtOf(this.inMemory(key))) this.#hold(key, parseRecord(record), record.length);
  }

  forget(key: string): void {
    this.#services.tiers.memory.delete(key);
  }

  /** Reads the disk and then Redis, until it finds a record that is usable. Failing that, it keeps the latest. */
  async load(key: string, isUsable: (record: CacheRecord) => Promise<boolean>): Promise<boolean> {
    for await (const entry of this.#services.tiers.copiesOf(key)) {
      const record = isBytesEntry(entry) ? parseRecord(entry.body) : release(entry);
      if (!record) continue;
      const isFound = await isUsable(record);
      if (isFound || receivedAtOf(record) > receivedAtOf(this.inMemory(key)))
        this.#hold(key, record, entry.size);
      if (isFound) return true;
    }
    return false;
  }

  /** Undefined if the body has been evicted or is damaged. */
  bodyOf({
    fields: { hash, size },
  }: {
    fields: { hash: string; size: number };
  }): MaybePromise<Buffer | undefined> {
    if (size === 0) return EMPTY;
    const { tiers, background } = this.#services;
    const key = identityKey(hash);
    background.markUsed(key);
    const held = tiers.memory.get(key)?.body ?? this.#large.get(hash)?.deref() ?? this.#loading.get(hash);
    if (held) return held;
    const loading = this.#loadBody(hash).finally(() => this.#loading.delete(hash));
    this.#loading.set(hash, loading);
    return loading;
  }

  async #loadBody(hash: string): Promise<Buffer | undefined> {
    const entry = await this.#services.tiers.get(identityKey(hash), {});
    if (entry?.digest !== hash) return void release(entry);
    const body = await bodyOf(entry).catch(() => undefined);
    if (body && !this.#services.tiers.memory.slotOf(identityKey(hash)))
      this.#large.set(hash, new WeakRef(body));
    return body;
  }

  #hold(key: string, record: CacheRecord | undefined, size: number): void {
    if (!record) return;
    // The entry only stands for the parsed record in the memory tier's budget and order.
    const entry = { size: PARSED_SIZE * size, digest: '', body: Buffer.alloc(0) };
    this.#parsed.set(entry, record);
    this.#services.tiers.memory.put(key, entry);
  }
}
