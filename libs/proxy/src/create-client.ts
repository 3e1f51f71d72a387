import type { Config } from '@bellows/config';
import type { Logger } from '@bellows/telemetry';
import type { UpstreamClient } from './client.ts';
import type { Endpoint } from './connector.ts';
import { LazyClient } from './lazy-client.ts';
import { PROTOCOL_CLIENTS } from './protocols.ts';

/** The other protocols lead to application servers nearby, and never through a parent proxy. */
const CHAINED_PROTOCOLS = ['http', 'https', 'h2', 'h2c'];

export function createClient(
  endpoint: Endpoint,
  settings: Config['proxy'],
  ca: string | undefined,
  log: Logger,
): UpstreamClient {
  const clientFor = (each: Endpoint): UpstreamClient =>
    PROTOCOL_CLIENTS[each.protocol](each, settings, ca, log);
  if (settings.parents.length === 0 || endpoint.socket || !CHAINED_PROTOCOLS.includes(endpoint.protocol))
    return clientFor(endpoint);
  return new LazyClient(
    import('./parents/client.ts').then(
      ({ ChainedClient }) => new ChainedClient(endpoint, settings, ca, clientFor),
    ),
  );
}
