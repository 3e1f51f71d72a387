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

  isLocked(key: string): boolean {
    return this.#locks.whenReleased(key) !== undefined;
  }

  /**
   * Resolves to a turn, unless memory has changed meanwhile: `waited` after another request's fetch, and `loaded`
   * after anything else. `load` reads the persistent tiers, and says whether they had a usable record.
   */
  async acquire(request: LockRequest, load: () => Promise<boolean>): Promise<Turn | 'waited' | 'loaded'> {
    const { key, timeout, isAnonymous } = request;
    if (this.#locks.isPassing(key, isAnonymous)) return this.unlocked(request);
    const running = timeout === undefined ? undefined : this.#locks.whenReleased(key);
    if (running) return this.#afterWait(request, await running);

    const own = timeout === undefined ? undefined : this.#locks.take(key, timeout);
    // The node is asked first, since it may have a later record than the disk.
    let answer = await this.#ask(request);
    const release = (result: Release): void => {
      this.#locks.release(key, own, releaseBy(request, result));
      this.#tellNode(request, answer.token, result);
    };
    if (answer.writes.length === 0 && (await load())) {
      release(RETRY);
      return 'loaded';
    }
    // It waits for another worker only now that the tiers have nothing to send, stale or not.
    const wasBusy = answer.isBusy;
    if (wasBusy) answer = await this.#ask({ ...request, waits: true });
    const { token, outcome, hasWaited } = answer;
    if (token === undefined && (hasWaited || outcome === 'retry')) {
      this.#locks.release(key, own, answer);
      return hasWaited ? this.#afterWait(request, answer) : 'loaded';
    }
    // The other worker may have stored its response since the tiers were read.
    if (token !== undefined && wasBusy && (await load())) {
      release(RETRY);
      return 'loaded';
    }
    if (token !== undefined) return { isLocked: true, followsFailure: false, release };
    if (own === undefined) return this.unlocked(request);
    this.#locks.release(key, own, releaseBy(request, PASS));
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

  #afterWait(request: LockRequest, { outcome, writes, isForUsers }: Release): Turn | 'waited' | 'loaded' {
    if (outcome === 'pass' && isForUsers && request.isAnonymous) return 'loaded';
    if (outcome !== 'retry') return this.unlocked(request, outcome === 'failed');
    return writes.length > 0 ? 'waited' : 'loaded';
  }

  #endUnlocked(request: LockRequest, result: Release, reportsPass: boolean): void {
    if (result.outcome === 'retry') this.#locks.release(request.key, undefined, result);
    if (reportsPass || result.writes.length > 0) this.#tellNode(request, undefined, result);
  }

  async #ask(request: LockRequest): Promise<LockAnswer> {
    // Without the node, this worker still sends one request for all of its own.
    const answer = await this.#node.acquire(request).catch((): LockAnswer => ({ ...RETRY, token: 0 }));
    for (const write of answer.writes) this.#store.adopt(write);
    return answer;
  }

  #tellNode(request: LockRequest, token: number | undefined, result: Release): void {
    // If this fails, the node's lock times out.
    this.#node.release({ ...releaseBy(request, result), key: request.key, token }).catch(() => {});
  }
}

function releaseBy({ isAnonymous }: LockRequest, release: Release): Release {
  return { ...release, isForUsers: !isAnonymous && release.writes.length === 0 };
}
