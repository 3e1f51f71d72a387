import type { Config, UpstreamAddress } from '@bellows/config';
import { hasToken } from '@bellows/http';
import type { Call, ResponseHandler, UpstreamClient, UpstreamRequest } from '../client.ts';
import { createConnector } from '../connector.ts';
import { Http1Client } from '../http1/client.ts';
import { Http2Call } from './call.ts';
import { requestFields } from './fields.ts';
import { SessionPool } from './pool.ts';

/** Speaks HTTP/2 to one upstream: over TLS, or without it by prior knowledge (RFC 9113 §3.3). */
export class Http2Client implements UpstreamClient {
  readonly #scheme: 'http' | 'https';
  readonly #host: string;
  readonly #pool: SessionPool;
  readonly #createHttp1: () => Http1Client;
  #http1: Http1Client | undefined;

  constructor(address: UpstreamAddress, settings: Config['proxy'], ca: string | undefined) {
    this.#scheme = address.protocol === 'h2' ? 'https' : 'http';
    this.#host = new URL(address.origin).host;
    this.#pool = new SessionPool(createConnector(address, settings, ca), settings.connections);
    this.#createHttp1 = () => new Http1Client({ ...address, protocol: this.#scheme }, settings, ca);
  }

  close(): void {
    this.#pool.close();
    this.#http1?.close();
  }

  isBoundTo(): boolean {
    return false;
  }

  /** HTTP/2 has no `Upgrade`. A WebSocket goes to the same address over HTTP/1.1, and any other offer is dropped. */
  send(request: UpstreamRequest, handler: ResponseHandler): Call {
    if (hasToken(request.upgrade, 'websocket'))
      return (this.#http1 ??= this.#createHttp1()).send(request, handler);
    return new Http2Call(request, requestFields(request, this.#scheme, this.#host), handler, this.#pool);
  }
}
