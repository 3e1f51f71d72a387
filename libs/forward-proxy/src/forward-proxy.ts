import { isIP, type Socket } from 'node:net';
import type { Config } from '@bellows/config';
import { HttpError, type Request } from '@bellows/http';
import {
  chainedLogin,
  createClient,
  editVia,
  errorForClient,
  openTunnel,
  ResolvedName,
  UpstreamError,
  type Endpoint,
  type UpstreamClient,
} from '@bellows/proxy';
import type { Telemetry } from '@bellows/telemetry';
import { canonicalAddress } from './addresses.ts';
import type { Destination } from './destination.ts';
import type { Node } from './node.ts';
import { OriginClients } from './origin-clients.ts';
import { createPolicy, type Policy, type Refusal } from './policy.ts';

/** The first names in `block` are resolved, so that they hold for URLs with their addresses too. */
const BLOCKED_NAMES = { most: 100, interval: 300_000 };

const ANSWERS: Record<Refusal | 'loop' | 'tunnels', [status: number, detail: string]> = {
  port: [403, 'this port is not in forwardProxy.ports, or for CONNECT in forwardProxy.connectPorts'],
  blocked: [403, 'this destination is blocked'],
  private: [403, 'this destination is not public, and is not in forwardProxy.allow'],
  'own-port': [403, "this is one of the proxy's own ports, and forwardProxy.allow does not name it"],
  loop: [508, 'this request has been through this proxy before'],
  tunnels: [503, 'too many tunnels are open'],
};

/** One site's forward proxy. */
export class ForwardProxy {
  readonly node: Node;
  readonly #config: Config;
  readonly #telemetry: Telemetry;
  readonly #policy: Policy;
  readonly #blockedNames: readonly { name: ResolvedName; port: number | undefined }[];
  #tunnels = 0;

  constructor(config: Config, node: Node, telemetry: Telemetry) {
    this.node = node;
    this.#config = config;
    this.#telemetry = telemetry;
    this.#policy = createPolicy(config.forwardProxy, node);
    this.#blockedNames = config.forwardProxy.block
      .filter(({ part = '' }) => /^(localhost|[\w-]+(\.[\w-]+)*\.[a-z][\w-]+)$/.test(part))
      .slice(0, BLOCKED_NAMES.most)
      .map(({ part = '', port }) => ({ name: new ResolvedName(part, BLOCKED_NAMES.interval), port }));
  }

  /** Throws if the request has been here before. It comes before any login, which such a request would lack. */
  checkForLoop({ headers }: Request): void {
    if (`${headers.via} ${headers['cdn-loop']}`.includes(this.node.id)) throw this.#refuse('loop');
  }

  /** Throws if the destination's name or port is refused. Its addresses are checked as a connection is made. */
  async checkDestination(destination: Destination): Promise<void> {
    const refusal = this.#policy(destination);
    if (refusal) throw this.#refuse(refusal);
    if (!isIP(destination.host)) return;
    const onPort = this.#blockedNames.filter(({ port = destination.port }) => port === destination.port);
    const blocked = await Promise.all(onPort.map(({ name }) => name.addresses()));
    if (blocked.flat().map(canonicalAddress).includes(canonicalAddress(destination.host)))
      throw this.#refuse('blocked');
  }

  /** A client whose requests have whole URLs as their targets. */
  createClient(): UpstreamClient {
    const { proxy } = this.#config;
    return new OriginClients((destination) =>
      createClient(this.#endpointOf(destination), proxy, this.#ca, this.#telemetry.log),
    );
  }

  /** What only a parent proxy is sent. `CDN-Loop` (RFC 8586) reveals a loop where `Via` is turned off. */
  parentHeaders({ headers }: Request): Record<string, string> {
    return { 'cdn-loop': [headers['cdn-loop'], `bellows-${this.node.id}`].filter(Boolean).join(', ') };
  }

  /** Answers a CONNECT with the connection to its destination. */
  async connect(request: Request, destination: Destination, settings: Config['proxy']): Promise<Socket> {
    const { via, 'user-agent': agent } = request.headers;
    const headers = {
      ...(via && { via }),
      ...(agent && { 'user-agent': agent }),
      ...this.parentHeaders(request),
      ...chainedLogin(request, settings),
    };
    editVia(headers, settings, request.httpVersion, this.node.id);
    const wanted = new AbortController();
    const forget = request.onDisconnect(() => wanted.abort());
    try {
      return await openTunnel(
        this.#endpointOf(destination),
        { settings: this.#config.proxy, ca: this.#ca, headers, chainAuth: settings.chainAuth },
        wanted.signal,
      );
    } catch (error) {
      if (error instanceof UpstreamError && !error.cause && !wanted.signal.aborted)
        this.#telemetry.log.warnThrottled(
          'connect',
          `A tunnel to ${request.target} failed: ${error.message}`,
        );
      throw errorForClient(error as Error);
    } finally {
      forget();
    }
  }

  /** Counts a request for a tunnel until its connection closes, which it does after any answer. Throws a 503 at the limit. */
  reserveTunnel(request: Request): void {
    if (this.#tunnels >= this.#config.forwardProxy.maxTunnels) throw this.#refuse('tunnels');
    const gauge = this.#telemetry.metrics.forwardTunnels.of();
    const count = (change: number): void => {
      this.#tunnels += change;
      gauge.value += change;
    };
    count(1);
    let isOpen = true;
    request.onDisconnect(() => {
      if (isOpen) count(-1);
      isOpen = false;
    });
  }

  get #ca(): string | undefined {
    const { proxy, pems } = this.#config;
    return proxy.ca && pems[proxy.ca];
  }

  #endpointOf(destination: Destination): Endpoint {
    return {
      ...destination.address,
      refusalOf: (address) => {
        const refusal = this.#policy(destination, address);
        return refusal && this.#refuse(refusal);
      },
    };
  }

  #refuse(reason: keyof typeof ANSWERS): HttpError {
    this.#telemetry.metrics.forwardRefusals.of(reason).value++;
    return new HttpError(...ANSWERS[reason]);
  }
}
