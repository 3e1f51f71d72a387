import { setTimeout as delay } from 'node:timers/promises';
import type { Config, UpstreamAddress, UpstreamState } from '@bellows/config';
import { sha256 } from '@bellows/files';
import { HttpError } from '@bellows/http';
import type { Clock, Telemetry } from '@bellows/telemetry';
import type { UpstreamClient, UpstreamError } from './client.ts';
import { createClient } from './create-client.ts';
import { checkHealth } from './health-check.ts';
import type { SharedStatus, UpstreamRegistry } from './upstream-registry.ts';

export interface OpenRequest {
  /** Whether the client has half-closed its connection. Most such clients are gone, but TCP cannot confirm it. */
  readonly mayHaveLeft: boolean;
  /** Its index among the upstream's open requests. */
  slot: number;
  abort(error: Error): void;
}

export interface ProxyServices {
  readonly telemetry: Telemetry;
  readonly clock: Clock;
  /** Ends health checks and closes connections. */
  readonly signal: AbortSignal;
  readonly upstreams: UpstreamRegistry;
  /** Takes the place of the client for each upstream's protocol. */
  readonly createClient?: typeof createClient;
}

/** For `least-traffic`, bytes count half after this many milliseconds, so an upstream that was away does not get all. */
const TRAFFIC_HALF_LIFE = 10_000;

const tooMany = (): HttpError =>
  new HttpError(503, 'too many requests are waiting for the upstream', { 'retry-after': '1' });

/** One upstream server: its connections and its health, as this HTTP worker sees them. */
export class Upstream {
  readonly address: UpstreamAddress;
  /** Identifies the upstream in a sticky cookie. It is the same on every node, and does not reveal the address. */
  readonly id: string;
  readonly hostname: string;
  readonly client: UpstreamClient;
  /** Not a `Set`: its discarded tables would keep every finished request, and its body, until a full collection. */
  readonly #open: OpenRequest[] = [];
  readonly #maxOpen: number;
  readonly #shared: SharedStatus;
  readonly #services: ProxyServices;
  readonly #health: Config['proxy']['health'];
  readonly #responses: Record<'serverErrors' | 'others', { value: number }>;
  #passesChecks = true;
  #downUntil = 0;
  #bytes = 0;
  #bytesAgedAt = 0;

  constructor(address: UpstreamAddress, settings: Config['proxy'], config: Config, services: ProxyServices) {
    const { telemetry, signal, upstreams, createClient: create = createClient } = services;
    const { connections, ca, health } = settings;
    const newClient = (): UpstreamClient => {
      const client = create(address, settings, ca && config.pems[ca], telemetry.log);
      signal.addEventListener('abort', () => client.close());
      return client;
    };
    this.#services = services;
    this.address = address;
    this.id = address.route ?? sha256(address.label).slice(0, 12);
    this.hostname = new URL(address.origin).hostname;
    this.client = newClient();
    this.#maxOpen = 2 * connections;
    this.#shared = upstreams.register(address.label, () => ({
      upstream: address.label,
      route: address.route,
      state: this.state,
      healthy: this.isHealthy,
      requests: this.#open.length,
    }));
    this.#health = health;
    this.#responses = {
      serverErrors: telemetry.metrics.upstreamResponses.of(address.label, 'server-error'),
      others: telemetry.metrics.upstreamResponses.of(address.label, 'other'),
    };
    telemetry.beforeReport(() => {
      telemetry.metrics.upstreamRequests.of(address.label).value = this.#shared.openRequests;
      telemetry.metrics.upstreamActive.of(address.label).value = Number(this.state === 'active');
      const { isMarkedDown, failingChecks } = this.#shared;
      telemetry.metrics.upstreamUp.of(address.label).value = Number(!isMarkedDown && failingChecks === 0);
      if (health.path !== undefined)
        telemetry.metrics.upstreamCheck.of(address.label).value = Number(failingChecks === 0);
    });
    // Health checks have their own client, so that they never queue behind requests.
    if (health.path !== undefined) void this.#runHealthChecks(newClient(), health.path);
  }

  get state(): UpstreamState {
    return this.#shared.state ?? this.address.state ?? 'active';
  }

  get isHealthy(): boolean {
    return (
      this.#passesChecks && (this.#downUntil === 0 || this.#services.clock.monotonic() > this.#downUntil)
    );
  }

  get load(): number {
    return this.#shared.openRequests / this.address.weight;
  }

  /** The recent bytes of its responses' bodies, for its weight. */
  get traffic(): number {
    const halvings = Math.floor(this.#services.clock.monotonic() / TRAFFIC_HALF_LIFE);
    this.#bytes /= 2 ** (halvings - this.#bytesAgedAt);
    this.#bytesAgedAt = halvings;
    return this.#bytes / this.address.weight;
  }

  countBytes(length: number): void {
    this.#bytes += length;
  }

  /** Throws a 503 if the upstream is at its request limit. Requests of half-closed clients are aborted first. */
  ensureCapacity(): void {
    if (this.#open.length < this.#maxOpen) return;
    for (const request of this.#open.filter(({ mayHaveLeft }) => mayHaveLeft)) request.abort(tooMany());
    if (this.#open.length >= this.#maxOpen) throw tooMany();
  }

  addRequest(request: OpenRequest): void {
    request.slot = this.#open.push(request) - 1;
    this.#shared.openRequests++;
  }

  /** Returns false if the request was already removed. */
  removeRequest(request: OpenRequest): boolean {
    if (this.#open[request.slot] !== request) return false;
    const last = this.#open.pop() as OpenRequest;
    if (last !== request) this.#open[(last.slot = request.slot)] = last;
    this.#shared.openRequests--;
    return true;
  }

  markUp(): void {
    this.#downUntil = 0;
    this.#shared.isMarkedDown = false;
  }

  recordStatus(status: number): void {
    (status < 500 ? this.#responses.others : this.#responses.serverErrors).value++;
    if (!this.#health.failOnStatus.includes(status)) return;
    const { log, metrics } = this.#services.telemetry;
    metrics.upstreamErrors.of(this.address.label, 'status').value++;
    log.warnThrottled(
      `upstream ${this.id} status`,
      `${this.address.label} answered ${status}, which counts as a failure`,
    );
    this.#markDown();
  }

  /** By default only a connect failure marks the upstream as down: one bad request must not take it out of rotation. */
  recordFailure({ kind, message }: UpstreamError): void {
    const { log, metrics } = this.#services.telemetry;
    metrics.upstreamErrors.of(this.address.label, kind).value++;
    log.warnThrottled(`upstream ${this.id} ${kind}`, `A request to ${this.address.label} failed: ${message}`);
    if (kind === 'connect' || (kind === 'timeout' && this.#health.failOnTimeout)) this.#markDown();
  }

  #markDown(): void {
    if (this.address.ignoreErrors) return;
    this.#downUntil = this.#services.clock.monotonic() + this.#health.rest;
    this.#shared.isMarkedDown = true;
  }

  async #runHealthChecks(client: UpstreamClient, path: string): Promise<void> {
    const { telemetry, signal } = this.#services;
    while (!signal.aborted) {
      const problem = await checkHealth(client, path, this.#health.interval, signal);
      if (signal.aborted) return;
      if (problem === undefined) this.markUp();
      else
        telemetry.log.warnThrottled(
          `upstream ${this.id} check`,
          `${this.address.label} fails its health check: ${problem}`,
        );
      this.#shared.failingChecks += Number(this.#passesChecks) - Number(problem === undefined);
      this.#passesChecks = problem === undefined;
      await delay(this.#health.interval, undefined, { ref: false });
    }
  }
}
