import {
  deltaId,
  mergeFileWork,
  type BackgroundClient,
  type BodyWork,
  type DeltaWork,
  type FileWork,
  type PageWork,
  type RetainWork,
} from '@bellows/cache';
import type { WorkBatch } from './messages.ts';

/** How long a batch is held. Hits can wait longer than misses, and each message wakes two other processes. */
const BATCH_TIME = { misses: 50, hits: 500 };
/** Bodies past this many bytes in one batch are dropped. A later response queues them again. */
const BODY_BYTES = 1024 * 1024;
const MAX_DELTA_BODIES = 16;
/** Hits on more entries than this are sampled. An entry that is in demand is still reported often. */
const MAX_USED = 1000;

/** Batches an HTTP worker's hits and misses, to avoid one IPC message per request. */
export class WorkBatcher implements BackgroundClient {
  readonly #files = new Map<string, FileWork>();
  readonly #bodies: BodyWork[] = [];
  readonly #deltas = new Map<string, DeltaWork>();
  readonly #pages: PageWork[] = [];
  readonly #retained = new Map<string, RetainWork>();
  readonly #used = new Set<string>();
  readonly #fetched: string[] = [];
  readonly #send: (batch: WorkBatch) => Promise<void> | void;
  #lastUsed = '';
  #isUrgent = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(send: (batch: WorkBatch) => Promise<void> | void) {
    this.#send = send;
  }

  enqueueFile(work: FileWork): void {
    mergeFileWork(this.#files, work);
    this.#schedule();
  }

  enqueueBody(work: BodyWork): void {
    if (this.#bodies.reduce((sum, { bytes }) => sum + bytes.length, 0) < BODY_BYTES) this.#bodies.push(work);
    this.#schedule();
  }

  enqueueDelta(work: DeltaWork): void {
    if (!Buffer.isBuffer(work.origin) || this.#deltas.size < MAX_DELTA_BODIES)
      this.#deltas.set(deltaId(work), work);
    this.#schedule();
  }

  enqueuePage(work: PageWork): void {
    this.#pages.push(work);
    this.#schedule();
  }

  enqueueRetain(work: RetainWork): void {
    this.#retained.set('key' in work ? work.key : `${work.site}\n${work.url}`, work);
    this.#schedule();
  }

  markUsed(key: string): void {
    if (key === this.#lastUsed || this.#used.size >= MAX_USED) return;
    this.#lastUsed = key;
    this.#used.delete(key);
    this.#used.add(key);
    this.#timer ??= setTimeout(() => void this.flush(), BATCH_TIME.hits).unref();
  }

  markFetched(key: string): void {
    this.#fetched.push(key);
    this.#schedule();
  }

  async flush(busy = false): Promise<void> {
    const sent = this.#send({
      type: 'work',
      files: [...this.#files.values()],
      bodies: this.#bodies.splice(0),
      deltas: [...this.#deltas.values()],
      pages: this.#pages.splice(0),
      retained: [...this.#retained.values()],
      used: [...this.#used],
      fetched: this.#fetched.splice(0),
      busy,
    });
    clearTimeout(this.#timer);
    this.#files.clear();
    this.#deltas.clear();
    this.#retained.clear();
    this.#used.clear();
    this.#lastUsed = '';
    this.#timer = undefined;
    this.#isUrgent = false;
    await sent;
  }

  #schedule(): void {
    if (this.#isUrgent) return;
    this.#isUrgent = true;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => void this.flush(), BATCH_TIME.misses).unref();
  }
}
