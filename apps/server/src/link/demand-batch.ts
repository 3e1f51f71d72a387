import {
  addWanted,
  deltaId,
  type Demand,
  type WantedBody,
  type WantedDelta,
  type WantedFile,
} from '@bellows/cache/demand';
import { tellPrimary } from './child-link.ts';

/** Hits alone can wait longer, and each message wakes two more processes. */
const BATCH_TIME = { misses: 50, hits: 500 };
/** Bodies past this many bytes in one batch are left for their next sight. */
const BODY_BYTES = 1024 * 1024;
const MAX_DELTA_BODIES = 16;

/** Gathers an HTTP worker's hits and misses, so that a message is not sent for each request. */
export class DemandBatch implements Demand {
  readonly #files = new Map<string, WantedFile>();
  readonly #bodies: WantedBody[] = [];
  readonly #deltas = new Map<string, WantedDelta>();
  readonly #used = new Set<string>();
  readonly #fetched: string[] = [];
  #lastUsed = '';
  #isUrgent = false;
  #timer: NodeJS.Timeout | undefined;

  wantFile(wanted: WantedFile): void {
    addWanted(this.#files, wanted);
    this.#schedule();
  }

  wantBody(wanted: WantedBody): void {
    if (this.#bodies.reduce((sum, { bytes }) => sum + bytes.length, 0) < BODY_BYTES)
      this.#bodies.push(wanted);
    this.#schedule();
  }

  wantDelta(wanted: WantedDelta): void {
    if (!Buffer.isBuffer(wanted.origin) || this.#deltas.size < MAX_DELTA_BODIES)
      this.#deltas.set(deltaId(wanted), wanted);
    this.#schedule();
  }

  used(key: string): void {
    if (key === this.#lastUsed) return;
    this.#lastUsed = key;
    this.#used.delete(key);
    this.#used.add(key);
    this.#timer ??= setTimeout(() => void this.flush(), BATCH_TIME.hits);
  }

  fetched(key: string): void {
    this.#fetched.push(key);
    this.#schedule();
  }

  flush(busy = false): Promise<void> {
    const sent = tellPrimary({
      type: 'demand',
      files: [...this.#files.values()],
      bodies: this.#bodies.splice(0),
      deltas: [...this.#deltas.values()],
      used: [...this.#used],
      fetched: this.#fetched.splice(0),
      busy,
    });
    clearTimeout(this.#timer);
    this.#files.clear();
    this.#deltas.clear();
    this.#used.clear();
    this.#lastUsed = '';
    this.#timer = undefined;
    this.#isUrgent = false;
    return sent;
  }

  #schedule(): void {
    if (this.#isUrgent) return;
    this.#isUrgent = true;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => void this.flush(), BATCH_TIME.misses);
  }
}
