import type { Config, UpstreamAddress } from '@bellows/config';
import type { ClientConnection } from '@bellows/http';
import type { Call, ResponseHandler, UpstreamClient, UpstreamRequest } from '../client.ts';
import { Http1Call } from './call.ts';
import { createConnector, type Connector } from '../connector.ts';
import { ConnectionPool } from './pool.ts';
import { formatRequestHead } from './request-head.ts';
import type { Head } from './response-head.ts';

/** These schemes authenticate a connection, not a request (RFC 4559 §6). */
const CONNECTION_AUTH = /(?:^|,)[ \t]*(?:NTLM|Negotiate|Kerberos)(?:[ \t,]|$)/i;
/**
 * How long an idle connection may be reused, in milliseconds. Many servers close theirs after 5 s without
 * announcing it.
 */
const IDLE = { usual: 4000, longest: 600_000, margin: 2000, sweep: 1000 };

/** Speaks HTTP/1.1 to one upstream. */
export class Http1Client implements UpstreamClient {
  readonly #host: string;
  readonly #connector: Connector;
  readonly #settings: Config['proxy'];
  readonly #sweeper: NodeJS.Timeout;
  readonly #shared: ConnectionPool;
  /** Dedicated pools for clients that use connection-based authentication. Each closes with its client's connection. */
  readonly #bound = new WeakMap<ClientConnection, ConnectionPool>();

  constructor(address: UpstreamAddress, settings: Config['proxy'], ca: string | undefined) {
    this.#host = new URL(address.origin).host;
    this.#connector = createConnector(address, settings, ca);
    this.#settings = settings;
    this.#shared = new ConnectionPool(this.#connector, settings.connections);
    this.#sweeper = setInterval(() => this.#shared.closeExpired(), IDLE.sweep).unref();
  }

  close(): void {
    clearInterval(this.#sweeper);
    this.#shared.close();
  }

  isBoundTo(client: ClientConnection | undefined): boolean {
    return client !== undefined && this.#bound.has(client);
  }

  send(request: UpstreamRequest, handler: ResponseHandler): Call {
    const requestHead = formatRequestHead(request, this.#host, request.settings ?? this.#settings);
    const isBound =
      this.isBoundTo(request.client) || CONNECTION_AUTH.test(request.headers.authorization ?? '');
    let pool = isBound ? this.#poolOf(request) : this.#shared;
    return new Http1Call(request, requestHead, handler, {
      pool,
      isBound: () => pool !== this.#shared,
      onHead: (head, connection) => {
        if (pool === this.#shared && asksForConnectionAuth(head))
          (pool = this.#poolOf(request)).adopt(connection);
      },
      release: (head, connection) =>
        pool.release(connection, pool === this.#shared ? idleTime(head, this.#settings) : Infinity),
    });
  }

  #poolOf({ client, isMultiplexed }: UpstreamRequest): ConnectionPool {
    const known = client && this.#bound.get(client);
    if (known) return known;
    const pool = new ConnectionPool(this.#connector, isMultiplexed ? this.#settings.connections : 1);
    if (client) this.#bound.set(client, pool);
    if (!client || client.destroyed) pool.close();
    else client.once('close', () => pool.close());
    return pool;
  }
}

function asksForConnectionAuth({ lines }: Head): boolean {
  return lines.some(
    (name, at) =>
      at % 2 === 0 && /^www-authenticate$/i.test(name) && CONNECTION_AUTH.test(lines[at + 1] ?? ''),
  );
}

/** Shorter than the upstream's keep-alive timeout, or a request could race with its closing the connection. */
function idleTime({ keepAlive }: Head, { idleTimeout }: Config['proxy']): number {
  if (keepAlive === undefined) return Math.min(idleTimeout ?? Infinity, IDLE.usual);
  return Math.min(idleTimeout ?? IDLE.longest, Math.max(1000 * keepAlive - IDLE.margin, 500 * keepAlive));
}
