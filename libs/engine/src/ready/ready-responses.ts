import { isRead, type MaybePromise, type Reply, type Request } from '@bellows/http';
import type { FileRecords } from '@bellows/static';
import type { Metrics } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';
import { ReadyResponse } from './ready-response.ts';
import { Recording } from './recording.ts';
import type { Selector } from './selector.ts';

/** A target has one for each kind of request: by site, protocol, method, `Accept-Encoding` and validator. */
const MAX_FOR_TARGET = 16;
/** The capacity grows with the files in use, so that made-up targets cannot take much memory. */
const CAPACITY = { base: 2000, perFile: 4 };
/** Recording costs time, so a target that went to an upstream is not recorded again for a while. */
const UNRECORDED = { count: 500, milliseconds: 1000 };
const SHARED_SELECTORS = 256 * 1024;

/** One engine's ready responses, by request target. */
export class ReadyResponses {
  readonly #byTarget: LRUCache<string, readonly ReadyResponse[]>;
  /** Most files are asked for in the same few ways, so they share their selectors. */
  readonly #selectors = new LRUCache<string, Selector>({
    maxSize: SHARED_SELECTORS,
    sizeCalculation: (_, id) => id.length,
  });
  readonly #unrecorded = new Set<string>();
  #unrecordedUntil = 0;
  readonly #records: FileRecords;
  readonly #replayed: { value: number };

  constructor(maxFiles: number, records: FileRecords, metrics: Metrics) {
    this.#records = records;
    this.#replayed = metrics.replays.of();
    this.#byTarget = new LRUCache({
      maxSize: CAPACITY.base + maxFiles,
      sizeCalculation: (responses) => responses.reduce((sum, { weight }) => sum + weight, 0),
    });
  }

  /** Replays a ready response. Without one it calls `runPhases`, and keeps the reply if that can be replayed. */
  answer(request: Request, runPhases: (request: Request) => MaybePromise<Reply>): MaybePromise<Reply> {
    if (!isRead(request) || request.body || request.upgrade !== undefined || request.isPrivate)
      return runPhases(request);
    for (const ready of this.#byTarget.get(request.target) ?? []) {
      if (!ready.selector.matches(request)) continue;
      const reply = ready.replay(request);
      if (reply) {
        this.#replayed.value++;
        return reply;
      }
      this.#remove(request.target, ready);
    }
    const isFutile = request.receivedAt < this.#unrecordedUntil && this.#unrecorded.has(request.target);
    return isFutile ? runPhases(request) : this.#record(request, runPhases);
  }

  #record(request: Request, runPhases: (request: Request) => MaybePromise<Reply>): MaybePromise<Reply> {
    const recording = new Recording(request);
    try {
      const reply = runPhases(request);
      if (recording.isFutile) this.#skipRecording(request);
      // A reply that had to wait depends on more than the recording has seen.
      if (reply instanceof Promise || !ReadyResponse.accepts(reply, recording)) return reply;
      const selector = recording.finish();
      if (selector) this.#add(request.target, reply, recording, selector);
      return reply;
    } finally {
      recording.cancel();
    }
  }

  #skipRecording({ target, receivedAt }: Request): void {
    if (receivedAt >= this.#unrecordedUntil) {
      this.#unrecorded.clear();
      this.#unrecordedUntil = receivedAt + UNRECORDED.milliseconds;
    }
    if (this.#unrecorded.size < UNRECORDED.count) this.#unrecorded.add(target);
  }

  #add(target: string, reply: Reply, recording: Recording, selector: Selector): void {
    const { id } = selector;
    const shared = this.#selectors.get(id) ?? selector;
    this.#selectors.set(id, shared);
    const ready = new ReadyResponse(reply, recording, shared, target.length + id.length);
    this.#byTarget.set(target, (this.#byTarget.peek(target) ?? []).slice(1 - MAX_FOR_TARGET).concat(ready));
    const capacity = CAPACITY.base + CAPACITY.perFile * this.#records.files.size;
    while (this.#byTarget.calculatedSize > capacity) this.#byTarget.pop();
  }

  #remove(target: string, stale: ReadyResponse): void {
    const others = this.#byTarget.peek(target)?.filter((ready) => ready !== stale);
    this.#byTarget.set(target, others?.length ? others : undefined);
  }
}
