// Headers on their way through, in both directions.
import type { Config } from '@bellows/config/config';
import { peerAddress } from '@bellows/http/addresses';
import type { ReplyHeaders } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';

/** RFC 9110 §7.6.1, and the older ones that are still seen. */
const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'proxy-connection',
  'proxy-authenticate',
  'proxy-authorization',
  'te',
  'transfer-encoding',
  'upgrade',
  'http2-settings',
];
const NEVER_BACK = new Set([...HOP_BY_HOP, '__proto__']);
/** `Proxy` would become `HTTP_PROXY` under CGI. The others would let a client steer an application's X-Sendfile. */
const NEVER_ON = new Set([
  ...NEVER_BACK,
  'expect',
  'trailer',
  'proxy',
  'x-sendfile',
  'x-sendfile-type',
  'x-accel-mapping',
]);
/** With underscores too, which CGI and its heirs take for dashes. */
const CLAIM = /^(x[-_]forwarded[-_]|x[-_]real[-_]ip$|forwarded$)/;
/** These are no lists, so a repeat is dropped. */
const SINGLE = new Set(['etag', 'content-type', 'location', 'last-modified', 'expires', 'date']);
const SEPARATE_LINES = new Set(['set-cookie', 'www-authenticate']);

function namedIn(connection: string | string[] | undefined): string[] {
  if (connection === undefined || connection === 'keep-alive') return [];
  return String(connection)
    .toLowerCase()
    .split(',')
    .map((name) => name.trim());
}

export function addVia(headers: Record<string, string>, version: string): void {
  const hop = `${version} bellows`;
  headers.via = headers.via === undefined ? hop : `${headers.via}, ${hop}`;
}

/** `isTrusted` says whether the client is a proxy whose own claims are to be kept. */
export function upstreamHeaders(
  request: Request,
  settings: Config['proxy'],
  isTrusted: boolean,
): Record<string, string> {
  const named = namedIn(request.headers.connection);
  const headers: Record<string, string> = {};
  for (const name in request.headers) {
    const value = request.headers[name];
    // A value that a rule has set is not the client's to take away, and no claim of the client's.
    const isRuled = request.sentHeaders !== undefined && request.sentHeaders[name] !== value;
    if (
      value === undefined ||
      NEVER_ON.has(name) ||
      (!isRuled && (named.includes(name) || (!isTrusted && CLAIM.test(name))))
    )
      continue;
    headers[name] = value;
  }
  const { host } = request.headers;
  if (settings.preserveHost && host !== undefined) headers.host = host;
  else delete headers.host;
  if (settings.via) addVia(headers, request.httpVersion === '2.0' ? '2' : request.httpVersion);
  if (settings.forwarded) {
    const [chain, peer = 'unknown'] = [headers['x-forwarded-for'], peerAddress(request)];
    if (headers['x-forwarded-proto'] === undefined)
      headers['x-forwarded-port'] ??= String(request.connection.localPort);
    headers['x-forwarded-for'] = chain === undefined ? peer : `${chain}, ${peer}`;
    headers['x-forwarded-proto'] ??= request.connection.encrypted ? 'https' : 'http';
    if (host !== undefined) headers['x-forwarded-host'] ??= host;
  }
  return headers;
}

export function replyHeaders(received: Record<string, string | string[] | undefined>): ReplyHeaders {
  const named = namedIn(received.connection);
  const headers: ReplyHeaders = {};
  for (const name in received) {
    const value = received[name];
    if (value === undefined || NEVER_BACK.has(name) || named.includes(name)) continue;
    headers[name] =
      typeof value === 'string'
        ? value
        : SINGLE.has(name)
          ? (value[0] ?? '')
          : value.join(SEPARATE_LINES.has(name) ? '\n' : ', ');
  }
  return headers;
}
