import { resolve } from 'node:path';
import { readFields } from './conditions.ts';
import { integer, oneOf, scalar, secret, size, toggle, type Kind } from './fields.ts';
import { isTree } from './tree.ts';
import { UserError } from './user-error.ts';
import { token } from './web-fields.ts';

export interface UpstreamAddress {
  /** The upstream's name in logs and metrics. */
  readonly label: string;
  readonly protocol: UpstreamProtocol;
  readonly origin: string;
  readonly socket: string | undefined;
  /** Takes the place of the route's prefix. Undefined leaves the path as it is. */
  readonly path: string | undefined;
  readonly weight: number;
  /** The route suffix that identifies this upstream in the application's session cookie. */
  readonly route: string | undefined;
  /** A spare stands in for one unusable upstream of its set. A standby is used when none of its set is usable. */
  readonly role?: 'active' | 'spare' | 'standby';
  /** A set is used only when every lower one has no usable upstream. Default: 0. */
  readonly set?: number;
  /** Its state until an operator sets another. */
  readonly state?: UpstreamState;
  /** Whether it counts as healthy after a failure. */
  readonly ignoreErrors?: boolean;
  /** The route of the upstream that takes over its sessions while it is unusable. */
  readonly redirect?: string;
  /** What an AJP connector requires as its `secret`. */
  readonly secret?: string;
  /** An AJP connector's `packetSize`. */
  readonly packetSize?: number;
}

/** A draining upstream gets only the requests of its sticky sessions, and a disabled one none. */
const UPSTREAM_STATES = ['active', 'draining', 'disabled'] as const;
export type UpstreamState = (typeof UPSTREAM_STATES)[number];

/** `libs/proxy` has a client for each. */
const UPSTREAM_PROTOCOLS = ['http', 'https', 'h2', 'h2c', 'fcgi', 'scgi', 'uwsgi', 'ajp'] as const;
export type UpstreamProtocol = (typeof UPSTREAM_PROTOCOLS)[number];

const EXPECTED = `http://HOST:PORT or unix:/path/to.sock. The schemes are ${UPSTREAM_PROTOCOLS.join(', ')}`;

function parse(url: string): Omit<UpstreamAddress, 'weight' | 'route'> {
  const [, socket, rest] = /^unix:(?:\/\/)?(\/[^|]+)(?:\|(.+))?$/i.exec(url) ?? [];
  const [, origin = '', scheme = '', path] =
    /^((\w+):\/\/[^/?#$]+)(\/[!-~]*)?$/i.exec(socket ? (rest ?? 'http://localhost') : url) ?? [];
  if (origin.includes('@'))
    throw new UserError(
      'an upstream URL cannot hold a user or password. Set an Authorization request header',
    );
  if (/^ftps?$/i.test(scheme))
    throw new UserError('FTP is not supported. Serve the files from a folder, or over HTTP');
  const protocol = UPSTREAM_PROTOCOLS.find((name) => name === scheme.toLowerCase());
  if (protocol === undefined || !URL.canParse(origin))
    throw new UserError(`${JSON.stringify(url)} is not an upstream. Write it like ${EXPECTED}`);
  const normal = `${protocol}://${new URL(origin).host}`;
  return { label: socket ? `unix:${socket}` : normal, protocol, origin: normal, socket, path };
}

/** Like `upstreamAddress`, for FastCGI alone, which needs no scheme: `HOST:PORT` or `unix:PATH`. */
export const fastCgiAddress: Kind<UpstreamAddress> = {
  schema: { type: ['string', 'object'] },
  read(value) {
    const given = isTree(value) ? value : { url: value };
    const written = scalar(given.url ?? '');
    const socket = /^(?:unix:(?:\/\/(?=\/))?|(?=\/))([^|]+)$/i.exec(written)?.[1];
    const url =
      socket === undefined
        ? written.replace(/^(?=[^/|]+:\d+$)/, 'fcgi://')
        : `unix:${resolve(socket)}|fcgi://localhost`;
    if (!/(^|\|)fcgi:\/\/[^/]+\/?$/i.test(url))
      throw new UserError(
        `${JSON.stringify(written)} is not a FastCGI address. Write it like 127.0.0.1:9000 or unix:/run/php/php-fpm.sock`,
      );
    return upstreamAddress.read({ ...given, url: url.replace(/\/$/, '') });
  },
};

const weight: Kind<number> = {
  schema: { type: 'number' },
  read(value) {
    const given = scalar(value);
    if (/^\d+(\.\d+)?$/.test(given) && Number(given) >= 1 && Number(given) <= 10_000) return Number(given);
    throw new UserError(`the weight ${JSON.stringify(given)} is not a number from 1 to 10000`);
  },
};

const FIELDS = {
  url: { schema: {}, read: scalar },
  weight,
  route: token,
  role: oneOf('active', 'spare', 'standby'),
  set: integer(0, 99),
  state: oneOf(...UPSTREAM_STATES),
  ignoreErrors: toggle,
  redirect: token,
  secret,
  packetSize: size(8192, 65_536),
};

/** A URL, or a map of `url` and the other `FIELDS`. */
export const upstreamAddress: Kind<UpstreamAddress> = {
  schema: { type: ['string', 'object'] },
  read(value) {
    const given = Object.entries(isTree(value) ? value : { url: value }).filter(
      ([, field]) => field !== undefined,
    );
    const { url, ...others } = readFields<{ url?: string }>(Object.fromEntries(given), FIELDS);
    if (url === undefined) throw new UserError('an upstream needs a url');
    return { ...parse(url), weight: 1, route: undefined, ...others };
  },
};
