import type { ServerVariable } from '@bellows/config';
import { asBytes, HttpError, peerAddress, unmappedAddress } from '@bellows/http';
import { ownHeader, responseHeader, type ConditionContext } from '../condition-context.ts';

/** Returns bytes. */
export type Reader = (context: ConditionContext) => string;

const HOST = /^(\[[\da-f:.]+\]|[\w.-]*)(?::(\d*))?$/i;

export function requestHeader(context: ConditionContext, name: string): string {
  const value = ownHeader(context.request.headers, name.toLowerCase());
  if (value !== undefined) context.headersRead?.push(name);
  return value ?? '';
}

/** The name and port by which the server calls itself. They come from `Host`, unless the name is canonical. */
export function authorityOf(
  { request, site }: ConditionContext,
  scheme: string,
): [name: string, port: string] {
  const { name: own, canonical } = site.config.identity;
  const asked = canonical && own !== undefined ? undefined : request.headers.host;
  const [, name, port] = HOST.exec(asked || (own ?? '')) ?? [];
  if (name === undefined) throw new HttpError(400, 'the Host header is malformed');
  if (name === '') return [request.connection.localAddress ?? '', String(request.connection.localPort ?? '')];
  return [name.toLowerCase().replace(/\.$/, ''), port || (scheme === 'https' ? '443' : '80')];
}

const schemeOf: Reader = ({ request }) => (request.connection.encrypted ? 'https' : 'http');

/** The scheme that the client used, which a trusted proxy may name. */
export function publicScheme(context: ConditionContext): string {
  const { request, site } = context;
  const isForwarded =
    request.headers['x-forwarded-proto'] === 'https' && site.isTrusted(peerAddress(request));
  return isForwarded ? 'https' : schemeOf(context);
}

/** The start of this server's own URLs, such as `https://example.com`. */
export function originOf(context: ConditionContext): string {
  const scheme = publicScheme(context);
  const [name, port] = authorityOf(context, scheme);
  return `${scheme}://${name}${port === (scheme === 'https' ? '443' : '80') ? '' : `:${port}`}`;
}

/** A reader of the local time. */
const time =
  (format: (date: Date) => number, digits = 2): Reader =>
  ({ site, request }) => {
    const now = site.clock.now();
    request.recorder?.expireIn(1000 - (now % 1000));
    return String(format(new Date(now))).padStart(digits, '0');
  };
const TIME_PARTS = {
  TIME_YEAR: time((date) => date.getFullYear()),
  TIME_MON: time((date) => date.getMonth() + 1),
  TIME_DAY: time((date) => date.getDate()),
  TIME_HOUR: time((date) => date.getHours()),
  TIME_MIN: time((date) => date.getMinutes()),
  TIME_SEC: time((date) => date.getSeconds()),
};

const header =
  (name: string): Reader =>
  (context) =>
    requestHeader(context, name);
const onOrOff = (isOn: unknown): string => (isOn ? 'on' : 'off');
const address: Reader = (context) => context.address() ?? '';
const uri: Reader = ({ resolution }) => resolution.uri;
const file: Reader = ({ resolution }) => resolution.file;

export const SERVER_VARIABLES: Record<ServerVariable, Reader> = {
  ...TIME_PARTS,
  API_VERSION: () => '20120211',
  AUTH_TYPE: ({ request }) =>
    request.user === undefined
      ? ''
      : /^digest/i.test((request.sentHeaders ?? request.headers).authorization ?? '')
        ? 'Digest'
        : 'Basic',
  CONN_REMOTE_ADDR: ({ request }) => peerAddress(request) ?? '',
  CONTENT_TYPE: (context) => responseHeader(context, 'content-type') ?? '',
  CONTEXT_DOCUMENT_ROOT: ({ resolution }) => resolution.contextRoot,
  CONTEXT_PREFIX: ({ resolution }) => resolution.contextPrefix,
  DOCUMENT_ROOT: ({ site }) => asBytes(site.config.root ?? ''),
  DOCUMENT_URI: uri,
  HTTP2: ({ request }) => onOrOff(request.httpVersion === '2.0'),
  HTTPS: ({ request }) => onOrOff(request.connection.encrypted),
  HTTP_ACCEPT: header('Accept'),
  HTTP_COOKIE: header('Cookie'),
  HTTP_FORWARDED: header('Forwarded'),
  HTTP_HOST: ({ request }) => request.headers.host ?? '',
  HTTP_PROXY_CONNECTION: header('Proxy-Connection'),
  HTTP_REFERER: header('Referer'),
  HTTP_USER_AGENT: header('User-Agent'),
  IPV6: (context) => onOrOff(address(context).includes(':')),
  IS_ARGS: ({ query }) => (query.length > 1 ? '?' : ''),
  IS_SUBREQ: ({ isSubrequest }) => String(isSubrequest),
  PATH_INFO: ({ resolution }) => resolution.pathInfo,
  QUERY_STRING: ({ query }) => query.slice(1),
  REMOTE_ADDR: address,
  REMOTE_HOST: address,
  REMOTE_IDENT: () => '',
  REMOTE_PORT: ({ request }) => (request.recorder?.cancel(), String(request.connection.remotePort ?? '')),
  REMOTE_USER: ({ request }) => asBytes(request.user ?? ''),
  REQUEST_FILENAME: file,
  REQUEST_METHOD: ({ method, request }) => method ?? request.method,
  REQUEST_SCHEME: schemeOf,
  REQUEST_STATUS: ({ reply }) => String(reply?.status ?? 200),
  REQUEST_URI: uri,
  SCRIPT_FILENAME: file,
  SERVER_ADDR: ({ request }) => unmappedAddress(request.connection.localAddress) ?? '',
  SERVER_ADMIN: ({ site }) => asBytes(site.config.identity.admin),
  SERVER_NAME: (context) => authorityOf(context, '')[0],
  SERVER_PORT: (context) => authorityOf(context, schemeOf(context))[1],
  SERVER_PROTOCOL: ({ request }) => `HTTP/${request.httpVersion}`,
  SERVER_PROTOCOL_VERSION: ({ request }) => request.httpVersion.replace('.', '00'),
  SERVER_PROTOCOL_VERSION_MAJOR: ({ request }) => request.httpVersion.charAt(0),
  SERVER_PROTOCOL_VERSION_MINOR: ({ request }) => request.httpVersion.charAt(2),
  // WordPress, among others, uses mod_rewrite only if it finds this word.
  SERVER_SOFTWARE: () => 'Bellows (like Apache)',
  THE_REQUEST: ({ request }) =>
    `${request.method} ${request.originalTarget ?? request.target} HTTP/${request.httpVersion}`,
  TIME: (context) =>
    Object.values(TIME_PARTS)
      .map((read) => read(context))
      .join(''),
  TIME_WDAY: time((date) => date.getDay(), 1),
  UNENCODED_URL: ({ request }) =>
    (request.originalTarget ?? request.target).replace(/^\w+:\/\/[^/?]*\/?/, '/'),
};
