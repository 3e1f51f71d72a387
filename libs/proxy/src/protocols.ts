import type { Config, UpstreamAddress, UpstreamProtocol } from '@bellows/config';
import type { Logger } from '@bellows/telemetry';
import type { UpstreamClient } from './client.ts';
import { FastCgiClient } from './fastcgi/client.ts';
import { Http1Client } from './http1/client.ts';

type ClientFactory = (
  address: UpstreamAddress,
  settings: Config['proxy'],
  ca: string | undefined,
  log: Logger,
) => UpstreamClient;

const http1: ClientFactory = (address, settings, ca) => new Http1Client(address, settings, ca);
const fcgi: ClientFactory = (address, settings, _, log) => new FastCgiClient(address, settings, log);

/** The client for each scheme that an upstream's URL may have. */
export const PROTOCOL_CLIENTS: Record<UpstreamProtocol, ClientFactory> = { http: http1, https: http1, fcgi };
