import type { Config, ParentProxy } from '@bellows/config';
import type { ClientConnection } from '@bellows/http';
import type { Call, ResponseHandler, UpstreamClient, UpstreamRequest } from '../client.ts';
import type { Endpoint } from '../connector.ts';
import { sendLater, withHeadCheck } from '../relay.ts';
import { ParentChoice } from './choice.ts';
import { authorityOf, credentialsRefused, endpointOf, tunnelThrough } from './tunnel.ts';

/** Sends each request for one server through the parent proxy that its URL matches, or else directly. */
export class ChainedClient implements UpstreamClient {
  readonly #endpoint: Endpoint;
  readonly #settings: Config['proxy'];
  readonly #ca: string | undefined;
  readonly #createClient: (endpoint: Endpoint) => UpstreamClient;
  readonly #choice: ParentChoice;
  readonly #clients = new Map<string, UpstreamClient>();
  #isClosed = false;

  constructor(
    endpoint: Endpoint,
    settings: Config['proxy'],
    ca: string | undefined,
    createClient: (endpoint: Endpoint) => UpstreamClient,
  ) {
    this.#endpoint = endpoint;
    this.#settings = settings;
    this.#ca = ca;
    this.#createClient = createClient;
    this.#choice = new ParentChoice(endpoint, settings);
  }

  close(): void {
    this.#isClosed = true;
    for (const client of this.#clients.values()) client.close();
  }

  isBoundTo(connection: ClientConnection | undefined): boolean {
    return [...this.#clients.values()].some((client) => client.isBoundTo(connection));
  }

  send(request: UpstreamRequest, handler: ResponseHandler): Call {
    const endpoint = this.#endpoint;
    const url = endpoint.origin + request.target;
    return sendLater(this.#choice.parentFor(url), handler, (parent) => {
      if (!parent) return this.#clientFor('direct', () => endpoint).send(request, handler);
      // A parent reads only plain HTTP/1 requests, and drops an `Upgrade`.
      if (endpoint.protocol !== 'http' || request.upgrade !== undefined)
        return this.#tunnelledClient(parent).send(request, handler);
      const headers = {
        host: new URL(endpoint.origin).host,
        ...request.headers,
        ...request.parentHeaders,
        ...(parent.authorization && { 'proxy-authorization': parent.authorization }),
      };
      return withHeadCheck(
        handler,
        (head) =>
          head.status === 407 ? credentialsRefused(parent, head, request.settings?.chainAuth) : undefined,
        (checked) =>
          this.#clientFor(parent.origin, () => endpointOf(parent)).send(
            { ...request, target: url, headers },
            checked,
          ),
      );
    });
  }

  #tunnelledClient(parent: ParentProxy): UpstreamClient {
    const options = { settings: this.#settings, ca: this.#ca };
    return this.#clientFor(`tunnel ${parent.origin} ${parent.authorization}`, () => ({
      ...this.#endpoint,
      tunnel: (signal) => tunnelThrough(parent, authorityOf(this.#endpoint), options, signal),
    }));
  }

  #clientFor(key: string, endpoint: () => Endpoint): UpstreamClient {
    let client = this.#clients.get(key);
    if (client) return client;
    this.#clients.set(key, (client = this.#createClient(endpoint())));
    if (this.#isClosed) client.close();
    return client;
  }
}
