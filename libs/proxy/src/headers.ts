// Filters and adds proxied headers, in both directions.
import type { Config } from '@bellows/config';
import {
  HttpError,
  joinResponseLines,
  membersOf,
  peerAddress,
  type FieldLines,
  type Reply,
  type ReplyHeaders,
  type Request,
} from '@bellows/http';

/** The hop-by-hop headers of RFC 9110 §7.6.1, and older ones that are still in use. */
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
/** `Proxy` would become `HTTP_PROXY` under CGI. The others would let a client steer an application's X-Sendfile. */
const NEVER_FORWARDED = new Set([
  ...HOP_BY_HOP,
  '__proto__',
  'expect',
  'proxy',
  'x-sendfile',
  'x-sendfile-type',
  'x-accel-mapping',
]);
/** Forwarding headers, also with underscores, which CGI-style servers treat as dashes. */
const FORWARDING_HEADER = /^(x[-_]forwarded[-_]|x[-_]real[-_]ip$|forwarded$)/;
/** RFC 9110 §6.5.1: fields that frame, route or authorise a message cannot follow its body. */
const NEVER_A_TRAILER =
  /^(content-(length|encoding|type|range)|host|authorization|cookie|trailer|x-sendfile)$/;
/** The statuses that frameworks send with X-Sendfile. They may have evaluated the range or preconditions themselves. */
const SENDFILE_STATUSES = [200, 206, 412];

function namedIn(connection: string | undefined): string[] {
  return connection === undefined || connection === 'keep-alive' ? [] : membersOf(connection);
}

/** `nodeId` goes in a comment. The forward proxy finds loops by it. */
export function editVia(
  headers: Record<string, string>,
  { via }: Config['proxy'],
  httpVersion: string,
  nodeId?: string,
): void {
  if (via === 'block') delete headers.via;
  if (via !== true) return;
  const hop = `${httpVersion === '2.0' ? '2' : httpVersion} bellows${nodeId ? ` (${nodeId})` : ''}`;
  headers.via = headers.via === undefined ? hop : `${headers.via}, ${hop}`;
}

/** RFC 9110 §7.6.2. As in Apache, it counts for every method. Bellows answers an OPTIONS that may go no further. */
function countForward(headers: Record<string, string>, method: string, initial: number | undefined): void {
  const given = headers['max-forwards'];
  if (given !== undefined && !/^\d{1,15}$/.test(given))
    throw new HttpError(400, 'Max-Forwards is not a number');
  const left = given === undefined ? initial : Number(given) - 1;
  if (left === -1) throw new HttpError(method === 'OPTIONS' ? 200 : 400, 'Max-Forwards has reached zero');
  if (left !== undefined) headers['max-forwards'] = String(left);
}

/** The client's login, for a parent proxy. */
export function chainedLogin(
  { headers }: Request,
  { chainAuth }: Config['proxy'],
): Record<string, string> | undefined {
  const login = chainAuth ? headers['proxy-authorization'] : undefined;
  return login === undefined ? undefined : { 'proxy-authorization': login };
}

/** A request header's value, unless the upstream does not get it. */
export function forwardedValue(
  { headers, sentHeaders }: Request,
  name: string,
  isTrusted: () => boolean,
  named = namedIn(headers.connection),
): string | undefined {
  const value = headers[name];
  if (typeof value !== 'string' || NEVER_FORWARDED.has(name)) return undefined;
  // A header that a rule has set is kept, even if the client lists it in `Connection` or is not trusted.
  if (sentHeaders !== undefined && sentHeaders[name] !== value) return value;
  return named.includes(name) || (FORWARDING_HEADER.test(name) && !isTrusted()) ? undefined : value;
}

/** `isTrusted` means that the client is a trusted proxy, whose forwarding headers are kept. */
export function endToEndHeaders(request: Request, isTrusted: boolean): Record<string, string> {
  const named = namedIn(request.headers.connection);
  const headers: Record<string, string> = {};
  for (const name in request.headers) {
    const value = forwardedValue(request, name, () => isTrusted, named);
    if (value !== undefined) headers[name] = value;
  }
  return headers;
}

/** The end-to-end headers, with those that an HTTP proxy adds. `nodeId` is set for the forward proxy. */
export function upstreamHeaders(
  request: Request,
  settings: Config['proxy'],
  isTrusted: boolean,
  nodeId?: string,
): Record<string, string> {
  const headers = endToEndHeaders(request, isTrusted);
  const { host } = request.headers;
  if (settings.preserveHost && host !== undefined) headers.host = host;
  else delete headers.host;
  editVia(headers, settings, request.httpVersion, nodeId);
  if (nodeId !== undefined || settings.maxForwards !== undefined)
    countForward(headers, request.method, settings.maxForwards);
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

/**
 * Trailers are dropped if rules change request headers: an upstream may merge them into the headers, bypassing the
 * rules.
 */
export function upstreamTrailers({ trailers }: Request, { requestHeaders }: Config): FieldLines {
  if (requestHeaders.length > 0) return [];
  return trailers.filter((_, at) => {
    const name = (trailers[at - (at % 2)] as string).toLowerCase();
    return !NEVER_FORWARDED.has(name) && !FORWARDING_HEADER.test(name) && !NEVER_A_TRAILER.test(name);
  });
}

export function replyHeaders(status: number, lines: FieldLines): ReplyHeaders {
  const all = joinResponseLines(lines);
  const named = namedIn(all.connection);
  // RFC 9110 §8.6, and §7.8: a 101 and a 426 must name their protocols.
  const hasNoLength = status < 200 || status === 204;
  const keepsUpgrade = status === 101 || status === 426;
  const headers: ReplyHeaders = {};
  for (const name in all) {
    const isDropped =
      name === 'content-length' ? hasNoLength : HOP_BY_HOP.includes(name) || named.includes(name);
    if (!isDropped || (name === 'upgrade' && keepsUpgrade)) headers[name] = all[name] as string;
  }
  return headers;
}

export function replyTrailers(lines: FieldLines): ReplyHeaders {
  const fields = Object.entries(joinResponseLines(lines));
  return Object.fromEntries(
    fields.filter(([name]) => !HOP_BY_HOP.includes(name) && !NEVER_A_TRAILER.test(name)),
  );
}

/** Whether the response asks for the file in its `X-Sendfile` to be sent. */
export function isSendfile({ status, headers }: Reply): boolean {
  return headers['x-sendfile'] !== undefined && SENDFILE_STATUSES.includes(status);
}
