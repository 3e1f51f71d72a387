import { integer, scalar, type Kind } from './fields.ts';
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
}

/** `libs/proxy` has a client for each. */
const UPSTREAM_PROTOCOLS = ['http', 'https'] as const;
export type UpstreamProtocol = (typeof UPSTREAM_PROTOCOLS)[number];

const EXPECTED = 'http://HOST:PORT, https://HOST or unix:/path/to.sock';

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

/** A URL, or `{url, weight, route}`. */
export const upstreamAddress: Kind<UpstreamAddress> = {
  schema: { type: ['string', 'object'] },
  read(value) {
    const { url, weight = 1, route, ...others } = isTree(value) ? value : { url: value };
    if (url === undefined || Object.keys(others).length > 0)
      throw new UserError('an upstream has a url, and may have a weight and a route');
    return {
      ...parse(scalar(url)),
      weight: integer(1, 10_000).read(weight),
      route: route === undefined ? undefined : token.read(route),
    };
  },
};
