import { EventEmitter, once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import type { RedisAddress } from '@bellows/config';
import { connectionCause } from '@bellows/files';
import type { Metrics } from '@bellows/telemetry';
import { createClient, isSelectError, type Client, type RedisConfig } from './client.ts';
import { TIMED_OUT, withTimeout } from './deadline.ts';

/** The interval between health checks, while the connection is up and while the breaker is open. */
const CHECK_INTERVAL = { up: 1000, down: 100 };

export type Purpose = 'cache' | 'queue';

/**
 * One connection behind a circuit breaker. A timeout opens the breaker, and calls then fail at once. It closes
 * when a health check succeeds.
 */
export class RedisConnection extends EventEmitter<{ up: []; down: [] }> {
  readonly address: RedisAddress;
  readonly purpose: Purpose;
  readonly client: Client;
  /** The prefix of every key. Its hash tag keeps the keys in one Cluster slot, as scripts require. */
  readonly prefix: string;
  isUp = false;
  /** Why it is down. */
  cause = 'no answer yet';
  readonly #timeout: number;
  readonly #metrics: Metrics;
  readonly #secrets: string[];
  #closed = false;

  constructor(
    config: RedisConfig,
    address: RedisAddress,
    purpose: Purpose,
    timeout: number,
    metrics: Metrics,
  ) {
    super();
    this.#metrics = metrics;
    this.setMaxListeners(0);
    this.address = address;
    this.purpose = purpose;
    this.prefix = `${config.prefix.replace(/:$/, '')}:{${purpose}}`;
    this.#timeout = timeout;
    this.#secrets = [address.password, config.password, config.sentinelPassword].filter(
      (word) => word !== undefined,
    );
    this.client = createClient(config, address, 'fail-fast');
    let isRefused = false;
    this.client.on('connect', () => (isRefused = false));
    this.client.on('error', (error) => {
      // After a failed SELECT, later errors only report the closed connection, so the first cause is kept.
      if (!isRefused) this.cause = this.describe(error);
      isRefused ||= isSelectError(error);
    });
    this.client.on('ready', () => void this.#check());
    this.client.on('close', () => this.#setState(false));
    void this.#runHealthChecks();
  }

  /** Throws at once while the breaker is open. No error that it throws holds a password. */
  async call<T>(work: (client: Client) => Promise<T>): Promise<T> {
    if (!this.isUp) throw new Error(this.cause);
    try {
      return await this.#withTimeout(work(this.client));
    } catch (error) {
      this.#metrics.redisErrors.of(this.purpose).value++;
      // eslint-disable-next-line preserve-caught-error -- it carries the command, which may be AUTH
      throw new Error(this.describe(error));
    }
  }

  /** Runs a script. Every key that it touches must start with `prefix`, which it finds in `KEYS[1]`. */
  script<T>(lua: string, args: readonly (string | number | Buffer)[]): Promise<T> {
    return this.call((client) => client.eval(lua, 1, this.prefix, ...args) as Promise<T>);
  }

  async whenUp(ms: number): Promise<boolean> {
    if (!this.isUp) await once(this, 'up', { signal: AbortSignal.timeout(ms) }).catch(() => {});
    return this.isUp;
  }

  /** Formats an error with passwords redacted. Redis echoes the arguments of an unknown command, which may be AUTH. */
  describe(error: unknown): string {
    const inner = (error as { lastNodeError?: unknown }).lastNodeError ?? error;
    const message = connectionCause(inner);
    const hint = /^(MOVED|CROSSSLOT)/.test(message) ? '. For Redis Cluster, use redis+cluster://' : '';
    const subject = isSelectError(inner) ? `database ${this.address.db} cannot be used: ` : '';
    return subject + this.#secrets.reduce((text, secret) => text.replaceAll(secret, '***'), message) + hint;
  }

  close(): void {
    this.#closed = true;
    this.removeAllListeners();
    this.client.disconnect();
  }

  async #withTimeout<T>(work: Promise<T>): Promise<T> {
    const result = await withTimeout(this.#timeout, work);
    if (result !== TIMED_OUT) return result;
    this.cause = `no answer within ${this.#timeout} ms`;
    this.#setState(false);
    throw new Error(this.cause);
  }

  async #runHealthChecks(): Promise<void> {
    while (!this.#closed) {
      await delay(this.isUp ? CHECK_INTERVAL.up : CHECK_INTERVAL.down, undefined, { ref: false });
      await this.#check();
    }
  }

  async #check(): Promise<void> {
    if (this.client.status !== 'ready') return;
    // EXISTS, not PING: in a Cluster, only a command with a key is routed to the node that holds the data.
    const answer = this.client.exists(this.prefix);
    try {
      await this.#withTimeout(answer);
      this.cause = 'the connection closed';
      this.#setState(true);
    } catch (error) {
      this.cause = this.describe(error);
      this.#setState(false);
      // So that checks do not pile up behind a server that hangs.
      await withTimeout(5000, answer).catch(() => {});
    }
  }

  #setState(isUp: boolean): void {
    if (this.isUp === isUp) return;
    this.isUp = isUp;
    this.emit(isUp ? 'up' : 'down');
  }
}
