import { setTimeout as delay } from 'node:timers/promises';
import type { Config, UpstreamAddress } from '@bellows/config';
import { sha256 } from '@bellows/files';
import { HttpError } from '@bellows/http';
import type { Clock, Telemetry } from '@bellows/telemetry';
import type { UpstreamClient, UpstreamError } from './client.ts';
import { checkHealth } from './health-check.ts';
import { PROTOCOL_CLIENTS } from './protocols.ts';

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
  /** Open requests by upstream label, across all routes. */
  readonly openRequests: Map<string, { count: number }>;
}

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
  readonly #openOnAllRoutes: { count: number };
  readonly #services: ProxyServices;
  readonly #health: Config['proxy']['health'];
  #passesChecks = true;
  #downUntil = 0;

  constructor(address: UpstreamAddress, settings: Config['proxy'], config: Config, services: ProxyServices) {
    const { telemetry, signal, openRequests } = services;
    const { connections, ca, health } = settings;
    const createClient = (): UpstreamClient => {
      const client = PROTOCOL_CLIENTS[address.protocol](
        address,
        settings,
        ca && config.pems[ca],
        telemetry.log,
      );
      signal.addEventListener('abort', () => client.close());
      return client;
    };
    this.#services = services;
    this.address = address;
    this.id = address.route ?? sha256(address.label).slice(0, 12);
    this.hostname = new URL(address.origin).hostname;
    this.client = createClient();
    this.#maxOpen = 2 * connections;
    this.#openOnAllRoutes = openRequests.get(address.label) ?? { count: 0 };
    openRequests.set(address.label, this.#openOnAllRoutes);
    this.#health = health;
    telemetry.beforeReport(() => {
      telemetry.metrics.upstreamRequests.of(address.label).value = this.#openOnAllRoutes.count;
      telemetry.metrics.upstreamUp.of(address.label).value = Number(
        this.#passesChecks && this.#downUntil === 0,
      );
    });
    // Health checks have their own client, so that they never queue behind requests.
    if (health.path !== undefined) void this.#runHealthChecks(createClient(), health.path);
  }

  get isHealthy(): boolean {
    return (
      this.#passesChecks && (this.#downUntil === 0 || this.#services.clock.monotonic() > this.#downUntil)
    );
  }

  get load(): number {
    return this.#openOnAllRoutes.count / this.address.weight;
  }

  /** Throws a 503 if the upstream is at its request limit. Requests of half-closed clients are aborted first. */
  ensureCapacity(): void {
    if (this.#open.length < this.#maxOpen) return;
    for (const request of this.#open.filter(({ mayHaveLeft }) => mayHaveLeft)) request.abort(tooMany());
    if (this.#open.length >= this.#maxOpen) throw tooMany();
  }

  addRequest(request: OpenRequest): void {
    request.slot = this.#open.push(request) - 1;
    this.#openOnAllRoutes.count++;
  }

  /** Returns false if the request was already removed. */
  removeRequest(request: OpenRequest): boolean {
    if (this.#open[request.slot] !== request) return false;
    const last = this.#open.pop() as OpenRequest;
    if (last !== request) this.#open[(last.slot = request.slot)] = last;
    this.#openOnAllRoutes.count--;
    return true;
  }

  markUp(): void {
    this.#downUntil = 0;
  }

  /** Only a connect failure marks the upstream as down: a single bad request must not take it out of rotation. */
  recordFailure({ kind, message }: UpstreamError): void {
    const { log, metrics } = this.#services.telemetry;
    metrics.upstreamErrors.of(this.address.label, kind).value++;
    log.warnThrottled(`upstream ${this.id} ${kind}`, `A request to ${this.address.label} failed: ${message}`);
    if (kind === 'connect') this.#downUntil = this.#services.clock.monotonic() + this.#health.rest;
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
      this.#passesChecks = problem === undefined;
      await delay(this.#health.interval, undefined, { ref: false });
    }
  }
}
