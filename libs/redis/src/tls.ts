// ioredis gives every node of a Cluster or a Sentinel set the same TLS options, and Node sends no server
// name unless it is given one. These hooks give each connection the name of its own host.
import { isIP } from 'node:net';
import { checkServerIdentity, connect, type ConnectionOptions, type TLSSocket } from 'node:tls';
import { readPem, type Config, type RedisAddress } from '@bellows/config';
import { AbstractConnector, SentinelConnector, type RedisOptions } from 'ioredis';

type TlsFor = (host: string) => ConnectionOptions;

export function createTlsFor({ tls }: Config['redis'], { nodes }: RedisAddress): TlsFor {
  const read = (path: string | undefined): string | undefined => path && readPem(path);
  const pems = { ca: read(tls.ca), cert: read(tls.cert), key: read(tls.key) };
  const nameInUrl = nodes.find(({ host }) => !isIP(host))?.host;
  return (host) => {
    if (tls.servername !== undefined || !isIP(host)) return { ...pems, servername: tls.servername ?? host };
    // A node that is announced by its address may have a certificate for that, or for the name in the URL.
    return {
      ...pems,
      servername: nameInUrl,
      checkServerIdentity: (name, cert) => checkServerIdentity(host, cert) && checkServerIdentity(name, cert),
    };
  };
}

/** For one server, and for each node of a Cluster. */
export function directTls(tlsFor: TlsFor): RedisOptions {
  class Connector extends AbstractConnector {
    readonly #options: RedisOptions;

    constructor(options: unknown) {
      super((options as RedisOptions).disconnectTimeout ?? 0);
      this.#options = options as RedisOptions;
    }

    connect(): Promise<TLSSocket> {
      const { host = '', port } = this.#options;
      return new Promise((resolve) => {
        const socket = connect({ ...tlsFor(host), host, port });
        // ioredis reports this error if the socket is destroyed before it has added its own listener.
        this.stream = socket.once('error', (error: Error) => (this.firstError = error));
        resolve(socket);
      });
    }
  }
  // `tls` makes ioredis wait for the handshake.
  return { tls: {}, Connector };
}

export function sentinelTls(tlsFor: TlsFor): RedisOptions {
  // The method is private in ioredis's types. A test checks that it is still called.
  interface Connecting {
    connectToSentinel(endpoint: { host: string }, options?: RedisOptions): unknown;
  }
  class Connector extends (SentinelConnector as unknown as new (options: unknown) => Connecting) {
    override connectToSentinel(endpoint: { host: string }, options?: RedisOptions): unknown {
      return super.connectToSentinel(endpoint, { ...options, tls: tlsFor(endpoint.host) });
    }
  }
  return {
    tls: {},
    Connector: Connector as unknown as RedisOptions['Connector'],
    enableTLSForSentinelMode: true,
    // ioredis passes the whole object returned for the master to `tls.connect`.
    natMap(address) {
      const [, host = '', port] = /^(.*):(\d+)$/.exec(address) ?? [];
      return { ...tlsFor(host), host, port: Number(port) };
    },
  };
}
