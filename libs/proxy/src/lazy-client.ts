import { errorMessage } from '@bellows/files';
import type { ClientConnection } from '@bellows/http';
import {
  UpstreamError,
  type Call,
  type ResponseHandler,
  type UpstreamClient,
  type UpstreamRequest,
} from './client.ts';
import { sendLater } from './relay.ts';

/** Stands for a client whose module is still being imported. Requests that come meanwhile wait for it. */
export class LazyClient implements UpstreamClient {
  readonly #loading: Promise<UpstreamClient>;
  #client: UpstreamClient | undefined;

  constructor(loading: Promise<UpstreamClient>) {
    this.#loading = loading.then(
      (client) => (this.#client = client),
      (error: unknown) => {
        throw new UpstreamError('connect', `its protocol cannot be loaded: ${errorMessage(error)}`);
      },
    );
    // Each request reports the failure.
    this.#loading.catch(() => {});
  }

  send(request: UpstreamRequest, handler: ResponseHandler): Call {
    return (
      this.#client?.send(request, handler) ??
      sendLater(this.#loading, handler, (client) => client.send(request, handler))
    );
  }

  isBoundTo(client: ClientConnection | undefined): boolean {
    return this.#client?.isBoundTo(client) ?? false;
  }

  close(): void {
    this.#loading.then(
      (client) => client.close(),
      () => {},
    );
  }
}
