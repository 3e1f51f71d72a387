import type { Rate } from '@bellows/config';
import { errorMessage, sha256 } from '@bellows/files';
import { andThen, HttpError, type MaybePromise } from '@bellows/http';
import type { Clock, Telemetry } from '@bellows/telemetry';
import { clientKeyOf } from './client-key.ts';
import { boundedTimes, RateCounters, type RateEvent, type RateStore } from './rate-counters.ts';

const MAX_REMEMBERED = 10_000;
/** How often a worker tells the node that a user is still logged in. */
const LOGIN_RENEWAL = 60_000;

export interface LoginAttempt {
  readonly address: string | undefined;
  /** The user whom the client claims to be, and the file that has the password. */
  readonly account: string;
  readonly limit: Rate;
}

/** One HTTP worker's side of the limits. The counts are the node's, so a limit is the same with any number of workers. */
export class RateLimiter {
  readonly #telemetry: Telemetry;
  readonly #clock: Clock;
  readonly #count: (event: RateEvent) => MaybePromise<number>;
  /** Only time refills a bucket, so a flood is refused without asking the node again. */
  readonly #blockedUntil = boundedTimes(MAX_REMEMBERED);
  readonly #loginsValidUntil = boundedTimes(MAX_REMEMBERED);
  #batch: [event: RateEvent, resolve: (wait: number) => void][] = [];

  /** Without `node`, this is the only worker. */
  constructor(telemetry: Telemetry, clock: Clock, node?: RateStore) {
    const own = new RateCounters(clock);
    this.#telemetry = telemetry;
    this.#clock = clock;
    this.#count = node ? (event) => this.#ask(node, event) : (event) => own.count([event])[0] ?? 0;
  }

  /** Counts a request against the limit that `id` names. Throws a 429 if the client is over it. */
  admit(id: string, address: string | undefined, { interval, burst }: Rate): MaybePromise<void> {
    const key = `${id} ${clientKeyOf(address)}`;
    const known = this.#waitOf(key);
    if (known > 0) throw this.#refusal('requests', known);
    return this.#require({ kind: 'request', key, interval, burst });
  }

  /**
   * Returns the result of `checkPassword`. A client that has failed too often gets a 429 for a right password as for a
   * wrong one, unless that user has logged in from there before. The limit is applied after the check too, so that
   * guesses that are sent together cannot all pass it.
   */
  async guardLogin(
    { address, account, limit }: LoginAttempt,
    checkPassword: () => MaybePromise<boolean>,
  ): Promise<boolean> {
    const client = clientKeyOf(address);
    const key = `${limit.interval} ${limit.burst} ${client}`;
    const event = { ...limit, key, login: sha256(`${client} ${account}`).slice(0, 32) };
    const isLoggedIn = (this.#loginsValidUntil.get(event.login) ?? -Infinity) > this.#clock.monotonic();
    // Hashing a password is slow, and a flood of guesses would keep others waiting.
    if (!isLoggedIn && this.#waitOf(key) > 0) await this.#require({ ...event, kind: 'attempt' });
    const isRight = await checkPassword();
    if (isRight && isLoggedIn) return true;
    await this.#require({ ...event, kind: isRight ? 'success' : 'failure' });
    if (isRight) this.#loginsValidUntil.set(event.login, this.#clock.monotonic() + LOGIN_RENEWAL);
    return isRight;
  }

  #waitOf(key: string): number {
    return (this.#blockedUntil.get(key) ?? -Infinity) - this.#clock.monotonic();
  }

  #require(event: RateEvent): MaybePromise<void> {
    const askedAt = this.#clock.monotonic();
    return andThen(this.#count(event), (wait) => {
      if (wait === 0) return;
      this.#blockedUntil.set(event.key, askedAt + wait);
      throw this.#refusal(event.kind === 'request' ? 'requests' : 'logins', wait);
    });
  }

  #refusal(limit: 'requests' | 'logins', wait: number): HttpError {
    this.#telemetry.metrics.rateLimited.of(limit).value++;
    return new HttpError(429, limit === 'logins' ? 'too many logins have failed' : undefined, {
      'retry-after': String(Math.ceil(wait / 1000)),
    });
  }

  /** The events of requests that are answered together go in one message. */
  #ask(node: RateStore, event: RateEvent): Promise<number> {
    return new Promise((resolve) => {
      if (this.#batch.push([event, resolve]) === 1) queueMicrotask(() => void this.#send(node));
    });
  }

  async #send(node: RateStore): Promise<void> {
    const batch = this.#batch;
    this.#batch = [];
    let waits: number[] = [];
    try {
      waits = await node.count(batch.map(([event]) => event));
    } catch (error) {
      this.#telemetry.log.warnThrottled('rate-limit', `Rate limits are not applied: ${errorMessage(error)}`);
    }
    for (const [index, [, resolve]] of batch.entries()) resolve(waits[index] ?? 0);
  }
}
