import type { Config } from '@bellows/config/config';
import type { Tls } from '@bellows/http/node/secure';

export interface Port {
  host: string;
  port: number;
  tls: Tls | undefined;
}

/** Every public port, the main one first. */
export function portsOf(config: Config): Port[] {
  const { cert, key, http2 } = config.tls;
  const tls = { cert: cert && config.pems[cert], key: key && config.pems[key], http2 };
  return [
    { host: config.host, port: config.port, tls: cert === undefined ? undefined : tls },
    ...config.listen.map((each) => ({
      host: each.host ?? config.host,
      port: each.port,
      tls: each.tls ? tls : undefined,
    })),
  ];
}
