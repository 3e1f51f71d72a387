import { setTimeout as delay } from 'node:timers/promises';
import type { Config } from '@bellows/config/config';
import type { UpstreamAddress } from '@bellows/config/upstream-address';
import { sha256 } from '@bellows/files/sha256';
import { errorMessage } from '@bellows/files/system-error';
import { log } from '@bellows/telemetry/log';
import { beforeSampling, metrics } from '@bellows/telemetry/metrics';
import { buildConnector, Pool } from 'undici';

/** One copy of an application: its connections and its health, as this HTTP worker sees them. */
export class Upstream {
  readonly address: UpstreamAddress;
  /** Names it in a cookie, the same on every node, without showing its address. */
  readonly id: string;
  readonly hostname: string;
  readonly pool: Pool;
  readonly open: { value: number };
  readonly #health: Config['proxy']['health'];
  #passesChecks = true;
  #restsUntil = 0;

  constructor(
    address: UpstreamAddress,
    { connections, connectTimeout, ca, health }: Config['proxy'],
    config: Config,
  ) {
    this.address = address;
    this.id = address.route ?? sha256(address.label).slice(0, 12);
    this.hostname = new URL(address.origin).hostname;
    const connect = buildConnector({
      timeout: connectTimeout,
      socketPath: address.socket,
      ca: ca && config.pems[ca],
    });
    this.pool = new Pool(address.origin, {
      connections,
      maxHeaderSize: 64 * 1024,
      // undici would check the certificate against the `Host` header, which is the client's to choose.
      connect: (options, done) => connect({ ...options, servername: undefined }, done),
    });
    this.open = metrics.upstreamRequests.of(address.label);
    this.#health = health;
    beforeSampling(
      () =>
        (metrics.upstreamUp.of(address.label).value = Number(this.#passesChecks && this.#restsUntil === 0)),
    );
    if (health.path !== undefined) void this.#keepChecking(health.path);
  }

  get isHealthy(): boolean {
    return this.#passesChecks && (this.#restsUntil === 0 || performance.now() > this.#restsUntil);
  }

  answered(): void {
    this.#restsUntil = 0;
  }

  /** Only one that cannot be reached is rested: a single bad request must not take an upstream out. */
  failed(kind: 'connect' | 'timeout' | 'broken', error: unknown): void {
    metrics.upstreamErrors.of(this.address.label, kind).value++;
    log.once(
      `upstream ${this.id} ${kind}`,
      `A request to ${this.address.label} failed: ${errorMessage(error) || kind}`,
    );
    if (kind === 'connect') this.#restsUntil = performance.now() + this.#health.rest;
  }

  async #keepChecking(path: string): Promise<never> {
    for (;;) {
      const problem = await this.#check(path).catch(errorMessage);
      if (problem === undefined) this.answered();
      else log.once(`upstream ${this.id} check`, `${this.address.label} fails its health check: ${problem}`);
      this.#passesChecks = problem === undefined;
      await delay(this.#health.interval);
    }
  }

  async #check(path: string): Promise<string | undefined> {
    const { statusCode, body } = await this.pool.request({
      method: 'GET',
      path,
      signal: AbortSignal.timeout(this.#health.interval),
    });
    await body.dump();
    return statusCode < 400 ? undefined : `status ${statusCode}`;
  }
}
