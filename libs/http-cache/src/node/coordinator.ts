import type { EntryWrite } from '@bellows/cache';
import { SYSTEM_CLOCK, type Clock } from '@bellows/telemetry';
import { CacheLocks, PASS, RETRY, type Release } from './cache-locks.ts';
import { WriteQueue } from './write-queue.ts';

/** How long a key's requests do not wait for each other, after an answer that only its own request could use. */
const PASS_TIME = 30_000;

export interface LockRequest {
  readonly key: string;
  readonly isAnonymous: boolean;
  /** Without it, a key that is locked gets the answer `isBusy`. */
  readonly waits?: boolean;
  /** When the record that the worker has was received. Only a later one is sent to it. */
  readonly heldSince: number;
  /** Undefined for a request that neither waits nor fetches for others. */
  readonly timeout: number | undefined;
}

/** With a `token`, the worker holds the lock. */
export interface LockAnswer extends Release {
  readonly token?: number;
  readonly hasWaited?: boolean;
  readonly isBusy?: boolean;
}

export interface LockRelease extends Release, Pick<LockRequest, 'key'> {
  readonly token: number | undefined;
}

/** What all of a node's workers must hear. */
export type Notice =
  | {
      readonly kind: 'purge';
      readonly ids: readonly string[];
      readonly at: number;
      readonly isRecorded: boolean;
    }
  | { readonly kind: 'replaced'; readonly key: string; readonly at: number };

/** What a worker asks of its node: the primary process, or in a single process the `NodeCoordinator` itself. */
export interface Coordinator {
  acquire(request: LockRequest): Promise<LockAnswer>;
  release(release: LockRelease): Promise<void>;
  /** Resolves once every worker has taken it in. */
  announce(notice: Notice): Promise<void>;
}

export interface NodeParts {
  /** Writes to the disk and Redis. */
  store(entries: EntryWrite[]): Promise<unknown>;
  tellWorkers(notice: Notice): Promise<unknown>;
  clock?: Clock;
}

/** The part of the response cache that a node has only once. */
export class NodeCoordinator {
  readonly #parts: NodeParts;
  readonly #locks: CacheLocks;
  readonly #queue: WriteQueue;
  readonly #fetching = new Map<number, { key: string; worker: object }>();

  constructor(parts: NodeParts) {
    this.#parts = parts;
    this.#locks = new CacheLocks(PASS_TIME, parts.clock ?? SYSTEM_CLOCK);
    this.#queue = new WriteQueue((entries) => parts.store(entries));
  }

  /** One worker's side. `abandon` frees its locks when its process has ended. */
  connect(): Coordinator & { abandon(): void } {
    const worker = {
      acquire: (request: LockRequest) => this.#acquire(request, worker),
      release: (release: LockRelease) => Promise.resolve(this.#release(release)),
      announce: async (notice: Notice) => void (await this.#parts.tellWorkers(notice)),
      abandon: () => {
        for (const [token, lock] of this.#fetching)
          if (lock.worker === worker) this.#locks.release(lock.key, token, RETRY);
      },
    };
    return worker;
  }

  /** Resolves when all that the workers have stored is on disk. */
  flush(): Promise<void> {
    return this.#queue.whenEmpty();
  }

  async #acquire(request: LockRequest, worker: object): Promise<LockAnswer> {
    const { key, heldSince, timeout, isAnonymous, waits } = request;
    const queued = this.#queue.get(key);
    if (queued && queued.receivedAt > heldSince) return { outcome: 'retry', writes: [queued] };
    if (timeout === undefined || this.#locks.isPassing(key, isAnonymous)) return PASS;
    const running = this.#locks.whenReleased(key);
    if (running) return waits ? { ...(await running), hasWaited: true } : { ...RETRY, isBusy: true };
    const token = this.#locks.take(key, timeout);
    this.#fetching.set(token, { key, worker });
    void this.#locks.whenReleased(key)?.then(() => this.#fetching.delete(token));
    return { ...RETRY, token };
  }

  #release({ key, token, ...release }: LockRelease): void {
    for (const write of release.writes) this.#queue.add(write);
    this.#locks.release(key, token, release);
  }
}
