import type { Config } from '@bellows/config';
import { PortTls } from './tls/port-tls.ts';

export interface Port {
  host: string;
  port: number;
  tls: PortTls | undefined;
}

/** Every public port, the main one first. */
export function portsOf(config: Config): Port[] {
  const listed = [
    { host: config.host, port: config.port, tls: config.tls.cert !== undefined },
    ...config.listen,
  ];
  for (const { port, tls } of config.sites)
    if (typeof port === 'number' && !listed.some((each) => each.port === port))
      listed.push({ port, tls: tls.cert !== undefined });
  return listed.map(({ host = config.host, port, tls }) => ({
    host,
    port,
    tls: tls ? new PortTls(config, port) : undefined,
  }));
}
