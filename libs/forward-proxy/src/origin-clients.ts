import type { ClientConnection } from '@bellows/http';
import {
  withHeadCheck,
  type Call,
  type ResponseHandler,
  type UpstreamClient,
  type UpstreamRequest,
} from '@bellows/proxy';
import { LRUCache } from 'lru-cache';
import { parseDestination, type Destination } from './destination.ts';

/** The origins that keep a pool of connections, and the milliseconds for which an unused one does. */
const POOLS = { max: 256, ttl: 60_000 };

/** One client for every origin. The target of each request is a whole URL. */
export class OriginClients implements UpstreamClient {
  readonly #clients = new LRUCache<string, UpstreamClient>({
    ...POOLS,
    ttlAutopurge: true,
    updateAgeOnGet: true,
    dispose: (client) => client.close(),
  });
  readonly #bound = new WeakSet<ClientConnection>();
  readonly #createClient: (destination: Destination) => UpstreamClient;

  constructor(createClient: (destination: Destination) => UpstreamClient) {
    this.#createClient = createClient;
  }

  close(): void {
    this.#clients.clear();
  }

  isBoundTo(connection: ClientConnection | undefined): boolean {
    return connection !== undefined && this.#bound.has(connection);
  }

  send(request: UpstreamRequest, handler: ResponseHandler): Call {
    const destination = parseDestination(request.target, false);
    const { origin } = destination.address;
    const client = this.#clients.get(origin) ?? this.#createClient(destination);
    this.#clients.set(origin, client);
    const noteBinding = (): void => {
      if (request.client && client.isBoundTo(request.client)) this.#bound.add(request.client);
    };
    return withHeadCheck(handler, noteBinding, (checked) =>
      client.send({ ...request, target: destination.rest }, checked),
    );
  }
}
