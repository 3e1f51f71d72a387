import type { UpstreamAddress } from '@bellows/config';
import { HttpError } from '@bellows/http';
import { hostAndPortOf } from '@bellows/proxy';

const ABSOLUTE_FORM = /^([a-z][a-z\d+.-]*):\/\/([^/?#]*)(.*)$/is;
const AUTHORITY = /^(\[[\da-f:.]+\]|[\w.%~-]+)(:\d*)?$/i;

/** The server that a request names. */
export interface Destination {
  /** In lower case. An IP address is in its usual form, however it was written, and without brackets. */
  readonly host: string;
  readonly port: number;
  readonly isConnect: boolean;
  readonly address: UpstreamAddress;
  /** The path and the query, as they were sent. */
  readonly rest: string;
}

/** Reads the target of a CONNECT, or a whole URL (RFC 9112 §3.2.2, §3.2.3). Throws a 400 or a 501. */
export function parseDestination(target: string, isConnect: boolean): Destination {
  if (isConnect && !/^[^/?#]+:\d+$/.test(target)) throw new HttpError(400, 'CONNECT needs HOST:PORT');
  const [, scheme = '', authority = '', rest = ''] =
    ABSOLUTE_FORM.exec(isConnect ? `http://${target}` : target) ?? [];
  const protocol = scheme.toLowerCase();
  if (protocol === 'ftp') throw new HttpError(501, 'FTP is not supported');
  if (protocol !== 'http' && protocol !== 'https')
    throw new HttpError(protocol ? 501 : 400, 'only http and https URLs are proxied');
  if (authority.includes('@')) throw new HttpError(400, 'a URL must not hold a user or a password');
  const url = AUTHORITY.test(authority) ? URL.parse(`${protocol}://${authority}`) : null;
  if (!url || url.port === '0' || /^\.|\.\.|[^\w.:[\]~-]/.test(url.hostname) || url.hostname.length > 254)
    throw new HttpError(400, 'the host or the port is not valid');
  const { origin } = url;
  const address = {
    label: origin,
    protocol,
    origin,
    socket: undefined,
    path: undefined,
    weight: 1,
    route: undefined,
  } as const;
  return { ...hostAndPortOf(address), isConnect, address, rest: rest.startsWith('/') ? rest : `/${rest}` };
}
