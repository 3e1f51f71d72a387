import type { Config, UpstreamAddress, UpstreamProtocol } from '@bellows/config';
import type { UpstreamClient } from './client.ts';
import { Http1Client } from './http1/client.ts';

type ClientFactory = (
  address: UpstreamAddress,
  settings: Config['proxy'],
  ca: string | undefined,
) => UpstreamClient;

const http1: ClientFactory = (address, settings, ca) => new Http1Client(address, settings, ca);

/** The client for each scheme that an upstream's URL may have. */
export const PROTOCOL_CLIENTS: Record<UpstreamProtocol, ClientFactory> = { http: http1, https: http1 };
