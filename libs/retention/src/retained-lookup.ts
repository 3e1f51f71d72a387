import { setTimeout as delay } from 'node:timers/promises';
import { identityKey, isBytesEntry, release, type CacheServices } from '@bellows/cache';
import { NOWHERE, type Purgeable, type ResponseCache } from '@bellows/http-cache';
import { LRUCache } from 'lru-cache';
import { parseRecord, purgeableOf, refreshInterval, type RetainedRecord } from './record.ts';

/** The result of a look-up is reused for this long, so that requests for a missing path cost Redis little. */
const RESULT_TTL = 2000;
const MAX_RESULTS = 10_000;
/** A miss is tried again during the first second of an outage of Redis. */
const RETRY = { during: 1000, pause: 100 };
/** An idle worker reads the purges at this interval. If Redis then fails, it knows all but the latest. */
const PURGE_POLL = 2000;

export interface Retained<Record> {
  readonly record: Record;
  readonly body: Buffer;
}

interface Candidate extends Purgeable {
  readonly record: RetainedRecord;
}

interface Services extends Pick<CacheServices, 'tiers' | 'background' | 'clock'> {
  readonly responses: Pick<ResponseCache, 'purges' | 'bodyOf'>;
  readonly signal: AbortSignal;
}

/** One HTTP worker's reader of retained files and responses. */
export class RetainedLookup {
  readonly #services: Services;
  readonly #results = new LRUCache<string, { at: number; found: Promise<Candidate | undefined> }>({
    maxSize: MAX_RESULTS,
    sizeCalculation: () => 1,
  });
  #downSince: number | undefined;

  constructor(services: Services) {
    const { responses, signal } = services;
    this.#services = services;
    const poll = (): void => void responses.purges.catchUp().then(() => this.#downFor());
    poll();
    const timer = setInterval(poll, PURGE_POLL).unref();
    signal.addEventListener('abort', () => clearInterval(timer));
  }

  /** The key decides which kind of record this is. */
  async find<Record extends RetainedRecord>(
    key: string,
    retain: number,
  ): Promise<Retained<Record> | undefined> {
    this.#downFor();
    let found = await this.#attempt(key, retain);
    // Elsewhere a slow answer from Redis costs some bytes. Here it would fail the request.
    while (!found && (this.#downFor() ?? Infinity) < RETRY.during) {
      await delay(RETRY.pause);
      found = await this.#attempt(key, retain);
    }
    return found as Retained<Record> | undefined;
  }

  /** The milliseconds since Redis was first seen to be down, if it is. */
  #downFor(): number | undefined {
    const { tiers, clock } = this.#services;
    this.#downSince = tiers.isComplete ? undefined : (this.#downSince ?? clock.monotonic());
    return this.#downSince === undefined ? undefined : clock.monotonic() - this.#downSince;
  }

  async #attempt(key: string, retain: number): Promise<Retained<RetainedRecord> | undefined> {
    const { responses, background, tiers, clock } = this.#services;
    let result = this.#results.get(key);
    if (!result || clock.monotonic() - result.at >= RESULT_TTL)
      this.#results.set(key, (result = { at: clock.monotonic(), found: this.#read(key, retain) }));
    const candidate = await result.found;
    const record = candidate && (await this.#isUsable(candidate, retain)) ? candidate.record : undefined;
    const body = record && (await responses.bodyOf(record));
    if (record && body) {
      background.markUsed(key);
      return { record, body };
    }
    // The background waits longer for Redis, and copies the content to the disk.
    if (record && !tiers.isComplete) background.markFetched(identityKey(record.hash));
    // While Redis is down, a miss proves nothing.
    if (tiers.isComplete) result.found = Promise.resolve(undefined);
    else this.#results.delete(key);
    return undefined;
  }

  async #read(key: string, retain: number): Promise<Candidate | undefined> {
    for await (const entry of this.#services.tiers.copiesOf(key)) {
      const record = isBytesEntry(entry) ? parseRecord(entry.body) : release(entry);
      const candidate = record ? { ...purgeableOf(record), record } : undefined;
      if (candidate && (await this.#isUsable(candidate, retain))) return candidate;
    }
    return undefined;
  }

  async #isUsable(candidate: Candidate, retain: number): Promise<boolean> {
    const { responses, clock } = this.#services;
    const { purges } = responses;
    if (clock.now() - candidate.record.seenAt > retain + refreshInterval(retain)) return false;
    await purges.catchUp();
    // It was seen while the journal could not be read, so any purge there may have come later.
    if (candidate.position.epoch === NOWHERE.epoch)
      candidate.position = { epoch: purges.position.epoch, stamp: 0 };
    return !purges.isPurged(candidate);
  }
}
