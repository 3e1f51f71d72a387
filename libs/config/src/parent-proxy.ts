import { readFields } from './conditions.ts';
import { matching, secret, type Kind } from './fields.ts';
import { isTree } from './tree.ts';
import { UserError } from './user-error.ts';
import { pattern } from './web-fields.ts';

/** Another proxy, through which some URLs are requested. */
export interface ParentProxy {
  readonly origin: string;
  /** The start of the URLs, in lower case up to the path. */
  readonly prefix: string;
  readonly pattern: string | undefined;
  /** The value of `Proxy-Authorization`. */
  readonly authorization: string | undefined;
}

const FIELDS = {
  url: secret,
  match: matching(/^(\*|[a-z\d]+(:[!-~]*)?)$/i, '*, a scheme such as https, or the start of a URL'),
  pattern,
  credentials: { ...secret, read: (value: unknown) => (typeof value === 'string' ? secret.read(value) : '') },
};

function prefixOf(match = '*'): string {
  if (!match.includes(':')) return match === '*' ? '' : `${match.toLowerCase()}:`;
  return match
    .replace(/^[^/]*(\/\/[^/]*)?/, (start) => start.toLowerCase())
    .replace(/^(http:\/\/[^/]+):80(\/|$)|^(https:\/\/[^/]+):443(\/|$)/, '$1$3/');
}

function credentialsIn({ username, password }: URL): string | undefined {
  try {
    return username === '' ? undefined : decodeURIComponent(`${username}:${password}`);
  } catch {
    throw new UserError("the user or the password in the proxy's URL holds a malformed escape");
  }
}

/** A URL, or `{url, match, pattern, credentials}`. No message repeats the URL, which may hold a password. */
export const parentProxy: Kind<ParentProxy> = {
  schema: { type: ['string', 'object'] },
  read(value) {
    const given = readFields<Partial<Record<keyof typeof FIELDS, string>>>(
      isTree(value) ? value : { url: value },
      FIELDS,
    );
    const url = URL.parse(given.url ?? '');
    if (!url || !/^https?:$/.test(url.protocol) || url.pathname + url.search + url.hash !== '/')
      throw new UserError('a parent proxy needs a URL such as http://HOST:PORT or https://HOST:PORT');
    if (given.match !== undefined && given.pattern !== undefined)
      throw new UserError('give either "match" or "pattern"');
    const credentials = given.credentials ?? credentialsIn(url);
    if (credentials?.includes(':') === false) throw new UserError('write the credentials as "USER:PASSWORD"');
    return {
      origin: url.origin,
      prefix: prefixOf(given.match),
      pattern: given.pattern,
      authorization: credentials && `Basic ${Buffer.from(credentials).toString('base64')}`,
    };
  },
};
