// Raw connections to a server: direct ones, and those through a parent proxy's CONNECT (RFC 9110 §9.3.6).
import type { Socket } from 'node:net';
import { upstreamAddress, type Config, type ParentProxy, type UpstreamAddress } from '@bellows/config';
import { errorMessage } from '@bellows/files';
import { formatFields, HttpError, type ResponseHead } from '@bellows/http';
import { UpstreamError } from '../client.ts';
import { Connection, type ConnectionUser } from '../connection.ts';
import { createConnector, hostAndPortOf, type Connector, type Endpoint } from '../connector.ts';
import { ResponseParser } from '../http1/response-parser.ts';
import { ParentChoice } from './choice.ts';

export interface TunnelOptions {
  readonly settings: Config['proxy'];
  readonly ca: string | undefined;
  /** For the parent proxy. */
  readonly headers?: Readonly<Record<string, string>>;
  readonly chainAuth?: boolean;
}

/** A parent's answers that are about the client's request, and not about the parent. */
const PASSED_ON = [403, 504, 508];

export const endpointOf = ({ origin }: ParentProxy): Endpoint => ({
  ...upstreamAddress.read(origin),
  isParent: true,
});

/** For a 407. With `chainAuth`, the login is the client's, so the client gets the challenge. */
export function credentialsRefused(
  { origin, authorization }: ParentProxy,
  { lines }: ResponseHead,
  chainAuth = false,
): UpstreamError {
  const error = new UpstreamError('connect', `the parent proxy ${origin} wants other credentials (407)`);
  const challenges = lines.filter(
    (_, at) => at % 2 === 1 && /^proxy-authenticate$/i.test(lines[at - 1] ?? ''),
  );
  if (chainAuth && authorization === undefined && challenges.length > 0)
    error.cause = new HttpError(407, undefined, { 'proxy-authenticate': challenges.join('\n') });
  return error;
}

export function authorityOf(address: UpstreamAddress): string {
  const { host, port } = hostAndPortOf(address);
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Resolves to a paused socket that leads to `endpoint`. It rejects with an `UpstreamError` or an `HttpError`. */
export async function openTunnel(
  endpoint: Endpoint,
  options: TunnelOptions,
  signal: AbortSignal,
): Promise<Socket> {
  const { settings } = options;
  const authority = authorityOf(endpoint);
  const url = `https://${authority.replace(/:443$/, '')}/`;
  const parent = await new ParentChoice(endpoint, settings).parentFor(authority, url);
  if (!parent)
    return withConnection(createConnector(endpoint, settings, undefined), signal, (connection, done) => ({
      onConnect: () => done(connection.detach(Buffer.alloc(0))),
      onBytes() {},
    }));
  const timeout = AbortSignal.timeout(settings.timeout);
  return tunnelThrough(parent, authority, options, AbortSignal.any([signal, timeout])).catch(
    (error: Error) => {
      throw timeout.aborted
        ? new UpstreamError('timeout', `the parent proxy ${parent.origin} did not answer`)
        : error;
    },
  );
}

export function tunnelThrough(
  parent: ParentProxy,
  authority: string,
  { settings, ca, headers, chainAuth }: TunnelOptions,
  signal: AbortSignal,
): Promise<Socket> {
  const { origin, authorization } = parent;
  const fields = formatFields({
    host: authority,
    ...headers,
    ...(authorization && { 'proxy-authorization': authorization }),
  });
  if (fields === undefined) return Promise.reject(new HttpError(400, 'a header holds a control character'));
  const connector = createConnector(endpointOf(parent), settings, ca);
  return withConnection(connector, signal, (connection, done) => {
    let head: ResponseHead | undefined;
    const parser = new ResponseParser('CONNECT', {
      onHead: (given) => void (head = given),
      onData() {},
    });
    return {
      onConnect: () => connection.writeSoon(`CONNECT ${authority} HTTP/1.1\r\n${fields}\r\n`),
      onBytes(data) {
        try {
          const used = parser.push(data);
          const { status = 0 } = head ?? {};
          if (head?.status === 407) done(credentialsRefused(parent, head, chainAuth));
          else if (status >= 300 || status === 101) done(refusalBy(parent, status));
          else if (parser.isDone) done(connection.detach(data.subarray(used)));
        } catch (error) {
          done(new UpstreamError('connect', `the parent proxy ${origin}: ${errorMessage(error)}`));
        }
      },
    };
  });
}

function refusalBy(parent: ParentProxy, status: number): UpstreamError {
  const error = new UpstreamError(
    'connect',
    `the parent proxy ${parent.origin} answered CONNECT with ${status}`,
  );
  if (PASSED_ON.includes(status)) error.cause = new HttpError(status, 'this is the answer of a parent proxy');
  return error;
}

/** Opens a connection, and closes it unless `use` ends with its socket. */
function withConnection(
  connector: Connector,
  signal: AbortSignal,
  use: (
    connection: Connection,
    done: (result: Socket | Error) => void,
  ) => Pick<ConnectionUser, 'onConnect' | 'onBytes'>,
): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const connection = new Connection(connector);
    const onAbort = (): void => done(new UpstreamError('connect', 'the connection is no longer wanted'));
    function done(result: Socket | Error): void {
      signal.removeEventListener('abort', onAbort);
      if (!(result instanceof Error)) return resolve(result);
      connection.close();
      reject(result);
    }
    connection.user = {
      ...use(connection, done),
      onEof: () => done(new UpstreamError('connect', 'the parent proxy closed the connection')),
      onFailure: done,
    };
    if (signal.aborted) onAbort();
    else signal.addEventListener('abort', onAbort);
  });
}
