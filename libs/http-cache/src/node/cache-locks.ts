import type { Clock } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';
import type { Write } from '../storage/records.ts';

const MAX_PASSING = 10_000;
const FOR_USERS = 'users ';

/** What the holder of a lock tells those that waited. */
export interface Release {
  /** `retry`: look again. `pass`: nobody else can use the answer. `failed`: the upstream gave none. */
  readonly outcome: 'retry' | 'pass' | 'failed';
  readonly writes: readonly Write[];
  /** For `pass`: the request had credentials, so one that has none may get another kind of answer. */
  readonly isForUsers?: boolean;
}

export const RETRY: Release = { outcome: 'retry', writes: [] };
export const PASS: Release = { outcome: 'pass', writes: [] };

interface CacheLock {
  readonly token: number;
  readonly released: Promise<Release>;
  readonly end: (release: Release) => void;
}

/** Lets one request fetch each key while others wait. Each worker has a set of these, and so has the node. */
export class CacheLocks {
  readonly #held = new Map<string, CacheLock>();
  /** The time until which each key's requests do not wait, which Varnish calls hit-for-miss. */
  readonly #passing = new LRUCache<string, number>({ maxSize: MAX_PASSING, sizeCalculation: () => 1 });
  readonly #passTime: number;
  readonly #clock: Clock;
  #lastToken = 0;

  constructor(passTime: number, clock: Clock) {
    this.#passTime = passTime;
    this.#clock = clock;
  }

  isPassing(key: string, isAnonymous: boolean): boolean {
    const holds = (name: string): boolean => (this.#passing.get(name) ?? -Infinity) > this.#clock.monotonic();
    return holds(key) || (!isAnonymous && holds(FOR_USERS + key));
  }

  /** Undefined if the key is not locked. */
  whenReleased(key: string): Promise<Release> | undefined {
    return this.#held.get(key)?.released;
  }

  /** Locks a free key. After `timeout`, those that wait go on as if the answer were of no use to them. */
  take(key: string, timeout: number): number {
    const token = ++this.#lastToken;
    const timer = setTimeout(() => this.release(key, token, PASS), timeout).unref();
    let end!: CacheLock['end'];
    const released = new Promise<Release>((resolve) => (end = resolve)).finally(() => clearTimeout(timer));
    this.#held.set(key, { token, released, end });
    return token;
  }

  /** Without the lock's token, it only notes whether the key's requests should wait from now on. */
  release(key: string, token: number | undefined, release: Release): void {
    if (release.outcome === 'pass')
      this.#passing.set(release.isForUsers ? FOR_USERS + key : key, this.#clock.monotonic() + this.#passTime);
    else if (release.outcome === 'retry')
      for (const name of [key, FOR_USERS + key]) this.#passing.delete(name);
    const lock = this.#held.get(key);
    if (!lock || lock.token !== token) return;
    this.#held.delete(key);
    lock.end(release);
  }
}
