import type { Clock } from '@bellows/telemetry';
import { NOWHERE, type Journal, type Position } from './journal.ts';
import type { PurgeNames } from './purge-ids.ts';
import { PurgeList } from './purge-list.ts';

/** A worker serves stored responses only this long after it last read the journal. So no purge takes longer. */
export const PURGE_DELAY = 750;
/** While requests arrive, it reads the journal at this interval, and none of them waits for that. */
const READ_INTERVAL = 100;
const MAX_PAGES = 100;

/** Something stored that a purge can withdraw. */
export interface Purgeable {
  readonly purgeNames: PurgeNames;
  readonly fields: { readonly requestedAt: number };
  /** The last purge that is known not to apply. It moves on with each check. */
  position: Position;
  /** The revision of the worker's purges that it was last checked against. It starts at -1. */
  checkedRevision: number;
}

/** One worker's copy of the purges. */
export class PurgeWatch {
  position: Position = NOWHERE;
  readonly #journal: Journal;
  readonly #clock: Clock;
  #recorded = new PurgeList();
  /** Purges of this node that could not be written to the journal, or read from it. Their stamps are times. */
  readonly #unrecorded = new PurgeList();
  #revision = 0;
  #triedAt = -Infinity;
  #confirmedAt = -Infinity;
  #reading: Promise<boolean> | undefined;

  constructor(journal: Journal, clock: Clock) {
    this.#journal = journal;
    this.#clock = clock;
  }

  /** Whether the journal has been read recently enough. Asking keeps it so. */
  get isCurrent(): boolean {
    const now = this.#clock.monotonic();
    if (now - this.#triedAt >= READ_INTERVAL) void this.#read();
    return now - this.#confirmedAt < PURGE_DELAY;
  }

  /** Waits for the journal, if it has not been read recently. */
  async catchUp(): Promise<void> {
    // A busy worker may get an answer so late that it is no longer recent.
    if (!this.isCurrent && (await this.#reading) && !this.isCurrent) await this.#reading;
  }

  /** Whether the response may be used. One that the journal cannot vouch for may, until a purge could be late. */
  allows(response: Purgeable): boolean {
    const isKnown =
      (this.isCurrent && response.position.epoch === this.position.epoch) ||
      Math.abs(this.#clock.now() - response.fields.requestedAt) < PURGE_DELAY;
    return isKnown && !this.isPurged(response);
  }

  isPurged(response: Purgeable): boolean {
    if (response.checkedRevision === this.#revision) return false;
    const { position, purgeNames, fields } = response;
    const isInJournal =
      position.epoch !== this.position.epoch || this.#recorded.latestFor(purgeNames) > position.stamp;
    if (
      (isInJournal && position.epoch !== NOWHERE.epoch) ||
      this.#unrecorded.latestFor(purgeNames) >= fields.requestedAt
    )
      return true;
    // A response in use thus outlives the purges that the list forgets.
    if (position.epoch === this.position.epoch && position.stamp < this.position.stamp)
      response.position = this.position;
    response.checkedRevision = this.#revision;
    return false;
  }

  /** Whether everything has been purged since then. The loss of the journal does not count. */
  isEmptiedSince({ epoch, stamp }: Position): boolean {
    return epoch === this.position.epoch && this.#recorded.latestFor({ ids: [], locations: [] }) > stamp;
  }

  /** Applies a purge that a worker of this node made at the time `at`. */
  async apply(ids: readonly string[], at: number, isRecorded: boolean): Promise<void> {
    // A read that is under way may have started before the purge.
    if (isRecorded && (await Promise.resolve(this.#reading).then(() => this.#read()))) return;
    for (const id of ids) this.#unrecorded.add(id, at);
    this.#revision++;
  }

  #read(): Promise<boolean> {
    return (this.#reading ??= this.#readPages()
      .catch(() => false)
      .finally(() => (this.#reading = undefined)));
  }

  async #readPages(): Promise<boolean> {
    for (let count = 0; count < MAX_PAGES; count++) {
      const startedAt = (this.#triedAt = this.#clock.monotonic());
      const { epoch, purges, isLast } = await this.#journal.read(this.position);
      if (epoch !== this.position.epoch) {
        this.#recorded = new PurgeList();
        this.position = { epoch, stamp: 0 };
        this.#revision++;
      }
      for (const [id, stamp] of purges) {
        this.#recorded.add(id, stamp);
        this.position = { epoch, stamp };
        this.#revision++;
      }
      if (!isLast) continue;
      this.#confirmedAt = startedAt;
      return true;
    }
    return false;
  }
}
