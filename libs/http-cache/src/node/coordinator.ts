import { crc32 } from 'node:zlib';
import type { EntryWrite } from '@bellows/cache';
import { SYSTEM_CLOCK, type Clock } from '@bellows/telemetry';
import { CacheLocks, RETRY, type Release } from './cache-locks.ts';
import { WriteQueue } from './write-queue.ts';

/** How long a key's requests do not wait for each other, after an answer that only its own request could use. */
const PASS_TIME = 30_000;
const FILTER_BITS = 2 ** 23;

export interface LockRequest {
  readonly key: string;
  /** The id under which a purge names the URL. */
  readonly url: string;
  /** When the record that the worker has was received. Only a later one is sent to it. */
  readonly heldSince: number;
  /** Undefined for a request that neither waits nor fetches for others. */
  readonly timeout: number | undefined;
}

/** With a `token`, the worker holds the lock. */
export interface LockAnswer extends Release {
  readonly token?: number;
  readonly hasWaited?: boolean;
}

export interface LockRelease extends Release, Pick<LockRequest, 'key' | 'url'> {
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
  /** Whether a worker may hold a response for this URL, or be fetching one. It errs towards true. */
  mayHold(url: string): Promise<boolean>;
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
  readonly #fetching = new Map<number, { key: string; url: string; worker: object }>();
  /** One bit for each hash of a URL that a worker has held. */
  #filter: Uint8Array | undefined;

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
      mayHold: (url: string) => Promise.resolve(this.#mayHold(url)),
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

  async #acquire({ key, url, heldSince, timeout }: LockRequest, worker: object): Promise<LockAnswer> {
    const queued = this.#queue.get(key);
    if (queued && queued.receivedAt > heldSince) return { outcome: 'retry', writes: [queued] };
    if (timeout === undefined || this.#locks.isPassing(key)) return { outcome: 'pass', writes: [] };
    const running = this.#locks.whenReleased(key);
    if (running) return { ...(await running), hasWaited: true };
    const token = this.#locks.take(key, timeout);
    this.#fetching.set(token, { key, url, worker });
    void this.#locks.whenReleased(key)?.then(() => this.#fetching.delete(token));
    return { ...RETRY, token };
  }

  #release({ key, url, token, outcome, writes }: LockRelease): void {
    if (outcome === 'retry' || writes.length > 0) {
      const [index, mask] = bitOf(url);
      this.#filter ??= new Uint8Array(FILTER_BITS / 8);
      this.#filter[index] = (this.#filter[index] ?? 0) | mask;
    }
    for (const write of writes) this.#queue.add(write);
    this.#locks.release(key, token, { outcome, writes });
  }

  #mayHold(url: string): boolean {
    const [index, mask] = bitOf(url);
    if ((this.#filter?.[index] ?? 0) & mask) return true;
    for (const lock of this.#fetching.values()) if (lock.url === url) return true;
    return false;
  }
}

function bitOf(url: string): [index: number, mask: number] {
  const bit = crc32(url) % FILTER_BITS;
  return [bit >> 3, 1 << (bit & 7)];
}
