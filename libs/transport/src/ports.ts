import { createSecureContext } from 'node:tls';
import type { Config } from '@bellows/config';
import { createSiteChooser } from '@bellows/rules';
import type { Tls } from './secure.ts';

export interface Port {
  host: string;
  port: number;
  tls: Tls | undefined;
}

/** The TLS options for a port. SNI selects the site whose certificate is used. */
function tlsOn(config: Config, localPort: number): Tls {
  const pemsOf = ({ cert = '', key = '' }: { cert?: string; key?: string } = {}): Pick<
    Tls,
    'cert' | 'key'
  > => ({ cert: config.pems[cert], key: config.pems[key] });
  const choose = createSiteChooser({
    ...config,
    sites: config.sites.map((site) => ({ ...site, address: undefined })),
  });
  const contexts = config.sites.map(({ tls }) =>
    tls.cert === undefined ? undefined : createSecureContext(pemsOf(tls)),
  );
  const usual = [config.sites[choose('', { localPort })], config, ...config.sites].find(
    (each) => each?.tls.cert,
  );
  return {
    ...pemsOf(usual?.tls),
    http2: config.tls.http2,
    SNICallback: (name, done) => done(null, contexts[choose(name, { localPort })]),
  };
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
    tls: tls ? tlsOn(config, port) : undefined,
  }));
}
