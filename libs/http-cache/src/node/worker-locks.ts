import type { Clock } from '@bellows/telemetry';
import type { ResponseStore } from '../storage/response-store.ts';
import { CacheLocks, PASS, RETRY, type Release } from './cache-locks.ts';
import type { Coordinator, LockAnswer, LockRequest } from './coordinator.ts';

/** For this long, a worker sends a passing key's requests on without asking the node or reading the tiers. */
const PASS_TIME = 1000;

/** A request's permission to go to the upstream. It must be released exactly once. */
export interface Turn {
  /** Whether other requests may be waiting for the response. */
  readonly isLocked: boolean;
  /** Whether the request waited for another, which got no answer from the upstream. */
  readonly followsFailure: boolean;
  release(release: Release): void;
}

/** A worker's locks. Only one of its requests for a key asks the node, and the others wait for that one. */
export class WorkerLocks {
  readonly #locks: CacheLocks;
  readonly #node: Coordinator;
  readonly #store: ResponseStore;

  constructor(node: Coordinator, store: ResponseStore, clock: Clock) {
    this.#locks = new CacheLocks(PASS_TIME, clock);
    this.#node = node;
    this.#store = store;
  }

  isPassing(key: string): boolean {
    return this.#locks.isPassing(key);
  }

  isLocked(key: string): boolean {
    return this.#locks.whenReleased(key) !== undefined;
  }

  /**
   * Resolves to a turn, unless memory has changed meanwhile: `waited` after another request's fetch, and `loaded`
   * after anything else. `load` reads the persistent tiers, and says whether they had a usable record.
   */
  async acquire(request: LockRequest, load: () => Promise<boolean>): Promise<Turn | 'waited' | 'loaded'> {
    const { key, timeout } = request;
    if (this.isPassing(key)) return this.unlocked(request);
    const running = timeout === undefined ? undefined : this.#locks.whenReleased(key);
    if (running) return this.#afterWait(request, await running);

    const own = timeout === undefined ? undefined : this.#locks.take(key, timeout);
    // Without the node, this worker still sends one request for all of its own.
    const answer = await this.#node.acquire(request).catch((): LockAnswer => ({ ...RETRY, token: 0 }));
    const { token, outcome, writes, hasWaited } = answer;
    for (const write of writes) this.#store.adopt(write);
    if (token === undefined && (hasWaited || outcome === 'retry')) {
      this.#locks.release(key, own, answer);
      return hasWaited ? this.#afterWait(request, answer) : 'loaded';
    }
    const release = (result: Release): void => {
      this.#locks.release(key, own, result);
      this.#tellNode(request, token, result);
    };
    if (await load()) {
      release(RETRY);
      return 'loaded';
    }
    if (token !== undefined) return { isLocked: true, followsFailure: false, release };
    if (own === undefined) return this.unlocked(request);
    this.#locks.release(key, own, PASS);
    // This one request in each `PASS_TIME` tells the node whether the key is still passing.
    return {
      isLocked: false,
      followsFailure: false,
      release: (result) => this.#endUnlocked(request, result, true),
    };
  }

  unlocked(request: LockRequest, followsFailure = false): Turn {
    return {
      isLocked: false,
      followsFailure,
      release: (result) => this.#endUnlocked(request, result, false),
    };
  }

  /** Makes the other workers drop their copies of a record that this one has replaced. */
  announceReplaced(key: string, at: number): Promise<void> {
    return this.#node.announce({ kind: 'replaced', key, at }).catch(() => {});
  }

  #afterWait(request: LockRequest, { outcome, writes }: Release): Turn | 'waited' | 'loaded' {
    if (outcome !== 'retry') return this.unlocked(request, outcome === 'failed');
    return writes.length > 0 ? 'waited' : 'loaded';
  }

  #endUnlocked(request: LockRequest, result: Release, reportsPass: boolean): void {
    if (result.outcome === 'retry') this.#locks.release(request.key, undefined, result);
    if (reportsPass || result.writes.length > 0) this.#tellNode(request, undefined, result);
  }

  #tellNode({ key, url }: LockRequest, token: number | undefined, { outcome, writes }: Release): void {
    // The node's lock then times out.
    this.#node.release({ key, url, token, outcome, writes }).catch(() => {});
  }
}
