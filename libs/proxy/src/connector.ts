// How a socket to one server is opened.
import { connect, isIP, Socket, type LookupFunction } from 'node:net';
import { connect as connectSecurely, createSecureContext } from 'node:tls';
import type { Config, UpstreamAddress } from '@bellows/config';
import type { HttpError } from '@bellows/http';
import { lookUp, ResolvedName } from './resolved-name.ts';

const DEFAULT_PORTS = {
  http: 80,
  https: 443,
  h2: 443,
  h2c: 80,
  fcgi: 8000,
  scgi: 4000,
  uwsgi: 3031,
  ajp: 8009,
};

export interface Endpoint extends UpstreamAddress {
  readonly isParent?: boolean;
  /** Takes the place of a TCP connection: a tunnel through a parent proxy. */
  readonly tunnel?: (signal: AbortSignal) => Promise<Socket>;
  /** Returns the client's answer if this IP address must not be connected to. */
  readonly refusalOf?: (address: string) => HttpError | undefined;
}

export interface Connector {
  readonly timeout: number;
  /** The start of a failure's message. It names a parent proxy, since the log names only the upstream. */
  readonly subject: string;
  readonly tunnel: Endpoint['tunnel'];
  /** `tunnelled` is the result of `tunnel`. It is returned as it is, unless TLS is needed. */
  readonly open: (tunnelled?: Socket) => Socket;
  /** Whether the server's name still has the address that this socket leads to. */
  readonly isCurrent: (socket: Socket) => boolean;
}

export type ConnectSettings = Pick<Config['proxy'], 'connectTimeout' | 'sourceAddress' | 'resolveInterval'>;

/** The host has no brackets. */
export function hostAndPortOf({ origin, protocol }: UpstreamAddress): { host: string; port: number } {
  const { hostname, port } = new URL(origin);
  return { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || DEFAULT_PORTS[protocol]) };
}

/** A certificate is checked against the host in the server's URL, never against a client's `Host`. */
export function createConnector(
  endpoint: Endpoint,
  { connectTimeout: timeout, sourceAddress, resolveInterval }: ConnectSettings,
  ca: string | undefined,
): Connector {
  const { protocol, socket: path, tunnel, refusalOf } = endpoint;
  const { host, port } = hostAndPortOf(endpoint);
  const name = path || tunnel || isIP(host) ? undefined : new ResolvedName(host, resolveInterval);
  const source = sourceAddress && { localAddress: sourceAddress, family: isIP(sourceAddress) };
  const where = path ? { path } : { port, ...source, lookup: name && lookupFor(name, refusalOf) };
  const options = { ...where, host, allowHalfOpen: true };
  const refusal = isIP(host) ? refusalOf?.(host) : undefined;

  let open: Connector['open'] = (tunnelled) => tunnelled ?? connect(options);
  if (protocol === 'https' || protocol === 'h2') {
    const secure = {
      ...options,
      servername: isIP(host) ? undefined : host,
      secureContext: createSecureContext({ ca }),
      ALPNProtocols: [protocol === 'h2' ? 'h2' : 'http/1.1'],
    };
    let session: Buffer | undefined;
    open = (socket) =>
      connectSecurely({ ...secure, session, socket }).on('session', (given) => (session = given));
  }
  return {
    timeout,
    subject: endpoint.isParent ? `the parent proxy ${endpoint.origin}: ` : '',
    tunnel,
    open: refusal ? () => new Socket().destroy(refusal) : open,
    isCurrent(socket) {
      // No request waits for this lookup. Its result counts from the next one.
      void name?.addresses();
      return name?.known?.includes(socket.remoteAddress ?? '') !== false;
    },
  };
}

/** The socket connects to one of the addresses that this returns, so a name cannot change between check and use. */
function lookupFor(name: ResolvedName, refusalOf: Endpoint['refusalOf']): LookupFunction {
  return (host, options, done) =>
    lookUp(host, options, (error, found) => {
      if (error) return done(error, []);
      name.note(found.map(({ address }) => address));
      const refusals = found.map(({ address }) => refusalOf?.(address));
      const permitted = found.filter((_, index) => !refusals[index]);
      const [first] = permitted;
      if (!first) done(refusals[0] ?? new Error(`${host} has no address`), []);
      else if (options.all) done(null, permitted);
      else done(null, first.address, first.family);
    });
}
