import type { Config, UpstreamAddress, UpstreamProtocol } from '@bellows/config';
import type { Logger } from '@bellows/telemetry';
import type { UpstreamClient } from './client.ts';
import { Http1Client } from './http1/client.ts';
import { LazyClient } from './lazy-client.ts';

type ClientArguments = [
  address: UpstreamAddress,
  settings: Config['proxy'],
  ca: string | undefined,
  log: Logger,
];
type ClientFactory = (...given: ClientArguments) => UpstreamClient;

/** The module is imported when the first upstream of its scheme is made. */
const lazily =
  (load: () => Promise<new (...given: ClientArguments) => UpstreamClient>): ClientFactory =>
  (...given) =>
    new LazyClient(load().then((Client) => new Client(...given)));

const http1: ClientFactory = (address, settings, ca) => new Http1Client(address, settings, ca);
const http2 = lazily(async () => (await import('./http2/client.ts')).Http2Client);

/** The client for each scheme that an upstream's URL may have. */
export const PROTOCOL_CLIENTS: Record<UpstreamProtocol, ClientFactory> = {
  http: http1,
  https: http1,
  h2: http2,
  h2c: http2,
  fcgi: lazily(async () => (await import('./fastcgi/client.ts')).FastCgiClient),
  scgi: lazily(async () => (await import('./scgi/client.ts')).ScgiClient),
  uwsgi: lazily(async () => (await import('./uwsgi/client.ts')).UwsgiClient),
  ajp: lazily(async () => (await import('./ajp/client.ts')).AjpClient),
};
