import { resolve } from 'node:path';
import { integer, scalar, size, type Kind } from './fields.ts';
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
  /** What an AJP connector requires as its `secret`. */
  readonly secret?: string;
  /** An AJP connector's `packetSize`. */
  readonly packetSize?: number;
}

/** `libs/proxy` has a client for each. */
const UPSTREAM_PROTOCOLS = ['http', 'https', 'h2', 'h2c', 'fcgi', 'scgi', 'uwsgi', 'ajp'] as const;
export type UpstreamProtocol = (typeof UPSTREAM_PROTOCOLS)[number];

const EXPECTED = 'http://HOST:PORT, https://HOST, fcgi://HOST:PORT or unix:/path/to.sock';

function parse(url: string): Omit<UpstreamAddress, 'weight' | 'route'> {
  const [, socket, rest] = /^unix:(?:\/\/)?(\/[^|]+)(?:\|(.+))?$/i.exec(url) ?? [];
  const [, origin = '', scheme = '', path] =
    /^((\w+):\/\/[^/?#$]+)(\/[!-~]*)?$/i.exec(socket ? (rest ?? 'http://localhost') : url) ?? [];
  if (origin.includes('@'))
    throw new UserError(
      'an upstream URL cannot hold a user or password. Set an Authorization request header',
    );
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

/** A URL, or `{url, weight, route}`. */
export const upstreamAddress: Kind<UpstreamAddress> = {
  schema: { type: ['string', 'object'] },
  read(value) {
    const { url, weight = 1, route, secret, packetSize, ...others } = isTree(value) ? value : { url: value };
    if (url === undefined || Object.keys(others).length > 0)
      throw new UserError('an upstream has a url, and may have a weight, a route, a secret and a packetSize');
    return {
      ...parse(scalar(url)),
      weight: integer(1, 10_000).read(weight),
      route: route === undefined ? undefined : token.read(route),
      ...(secret !== undefined && { secret: scalar(secret) }),
      ...(packetSize !== undefined && { packetSize: size(8192, 65_536).read(packetSize) }),
    };
  },
};
