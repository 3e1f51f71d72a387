import { DAY, type Rate } from '@bellows/config';
import type { MaybePromise } from '@bellows/http';
import { SYSTEM_CLOCK, type Clock } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';

const MAX_CLIENTS = 100_000;
/** How long after their last request a user counts as logged in. */
const LOGIN_LIFETIME = DAY;

/** `key` names a client under one limit. `login` names one user at that client. */
export type RateEvent = Rate & { readonly key: string } & (
    | { readonly kind: 'request' }
    | { readonly kind: 'attempt' | 'success' | 'failure'; readonly login: string }
  );

export interface RateStore {
  /** For each event, 0 if it is allowed, and otherwise the milliseconds until it would be. */
  count(events: readonly RateEvent[]): MaybePromise<number[]>;
}

/** Without `max`, nothing is allocated in advance. */
export const boundedTimes = (capacity: number): LRUCache<string, number> =>
  new LRUCache({ maxSize: capacity, sizeCalculation: () => 1 });

/**
 * One node's counts. Each is a token bucket, held as the time at which it is full again (the generic cell rate algorithm).
 * At capacity, the client that has been quiet for longest starts afresh.
 */
export class RateCounters implements RateStore {
  readonly #clock: Clock;
  readonly #requests: LRUCache<string, number>;
  /** Apart from the requests, so that a flood of those cannot evict them. */
  readonly #failures: LRUCache<string, number>;
  readonly #lastLogins: LRUCache<string, number>;

  constructor(clock = SYSTEM_CLOCK, capacity = MAX_CLIENTS) {
    this.#clock = clock;
    this.#requests = boundedTimes(capacity);
    this.#failures = boundedTimes(capacity);
    this.#lastLogins = boundedTimes(capacity);
  }

  count(events: readonly RateEvent[]): number[] {
    const now = this.#clock.monotonic();
    return events.map((event) => this.#count(event, now));
  }

  #count(event: RateEvent, now: number): number {
    const { kind, key, interval, burst } = event;
    const buckets = kind === 'request' ? this.#requests : this.#failures;
    const fullAt = Math.max(now, buckets.get(key) ?? now);
    const shortfall = fullAt - now - (burst - 1) * interval;
    // Sums of fractions of a millisecond are not exact.
    const wait = shortfall > interval / 100 ? shortfall : 0;
    if (kind === 'request' || kind === 'failure') {
      if (wait === 0) buckets.set(key, fullAt + interval);
      return wait;
    }
    const isLoggedIn = now - (this.#lastLogins.get(event.login) ?? -Infinity) < LOGIN_LIFETIME;
    if (wait > 0 && !isLoggedIn) return wait;
    if (kind === 'success') this.#lastLogins.set(event.login, now);
    return 0;
  }
}
