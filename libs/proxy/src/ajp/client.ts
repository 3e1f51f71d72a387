import type { Config, UpstreamAddress } from '@bellows/config';
import type { Logger } from '@bellows/telemetry';
import type { Call, ResponseHandler, UpstreamClient, UpstreamRequest } from '../client.ts';
import { createConnector } from '../connector.ts';
import { ConnectionPool } from '../http1/pool.ts';
import { AjpCall, type Container } from './call.ts';
import { forwardRequest } from './forward-request.ts';

const DEFAULT_PACKET_SIZE = 8192;
const SWEEP_INTERVAL = 5000;

/** Speaks AJP 1.3 to one upstream. */
export class AjpClient implements UpstreamClient {
  readonly #address: UpstreamAddress;
  readonly #container: Container;
  readonly #sweeper: NodeJS.Timeout;

  constructor(address: UpstreamAddress, settings: Config['proxy'], ca: string | undefined, log: Logger) {
    const { label, packetSize = DEFAULT_PACKET_SIZE } = address;
    const pool = new ConnectionPool(createConnector(address, settings, ca), settings.connections);
    const onRefusal = (): void =>
      log.warnThrottled(
        `ajp ${label}`,
        `${label} answered 403 and closed the connection. Check the upstream's secret, and that the connector allows each AJP_ variable`,
      );
    this.#address = address;
    this.#container = { pool, packetSize, pingTimeout: settings.connectTimeout, onRefusal };
    this.#sweeper = setInterval(() => pool.closeExpired(), SWEEP_INTERVAL).unref();
  }

  close(): void {
    clearInterval(this.#sweeper);
    this.#container.pool.close();
  }

  isBoundTo(): boolean {
    return false;
  }

  send(request: UpstreamRequest, handler: ResponseHandler): Call {
    const head = forwardRequest(request, this.#address, this.#container.packetSize);
    return new AjpCall(request, head, handler, this.#container);
  }
}
