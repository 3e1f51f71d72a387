import type { PrivateReason } from '@bellows/telemetry';
import { peerAddress } from './addresses.ts';
import { membersOf } from './fields.ts';
import { hasToken, type Reply, type ReplyHeaders } from './reply.ts';
import { isRead, type Request } from './request.ts';

/** Names of request headers that applications and authenticating proxies use for credentials. */
const CREDENTIAL =
  /cookie|auth(?!ority)|token|session|secret|jwt|api[-_]?key|[-_]key$|client[-_]cert|user(?![-_]agent)|^remote[-_]|principal|identity|oidc|email|passw|signature/;
/** Query parameters that carry credentials, as in OAuth and signed URLs. */
const CREDENTIAL_IN_QUERY =
  /(?:token|secret|jwt|password|signature|session_?id|sessid|api[-_]?key)=|[?&](?:auth|key|session|sid|sig)=/i;
/** Request headers that choose among public forms of one resource. */
const IMPERSONAL =
  /^(accept(-.*)?|(x-forwarded-)?(host|proto)|origin|user-agent|via|range|save-data|sec-.*|available-dictionary|x-requested-with|access-control-request-.*|rsc|next-.*|hx-.*)$/;

export type ShareableRequest = Pick<Request, 'method' | 'headers' | 'isPrivate' | 'finalHeaders'> &
  Partial<Pick<Request, 'target' | 'connection'>>;

/**
 * Whether a response's body is the same for everyone, and may therefore outlive its request: on disk, in Redis, in
 * a job or as a dictionary.
 */
export function isShareable(request: ShareableRequest, reply: Reply): boolean {
  const { status, stored } = reply;
  // The response cache has asked `whyPrivate` about these very bytes.
  if (stored && stored.body === (reply.origin ?? reply.body)) return true;
  if (!isRead(request) || (status !== 200 && status !== 206 && status !== 304)) return false;
  return whyPrivate(request, reply) === undefined;
}

/**
 * This is RFC 9111 §3, made stricter where a credential may have affected the response. A response that was private in
 * any phase stays so, through `request.isPrivate`.
 *
 * `isKeyed` is for the response cache, which an operator has turned on and which keeps responses apart by `Vary`.
 */
export function whyPrivate(
  request: ShareableRequest,
  reply: Reply,
  isKeyed = false,
): PrivateReason | undefined {
  const { headers, source } = reply;
  if (request.isPrivate || request.connection?.hasClientCertificate) return 'protected';
  const marked =
    privateMarkIn(headers) ?? (request.finalHeaders && privateMarkIn(request.finalHeaders(reply)));
  // A file's content does not depend on the request. With X-Sendfile, the upstream's response was checked earlier.
  if (marked || source === 'file') return marked;

  const requestHeaders = request.headers;
  const control = headers['cache-control'];
  const isPublic = hasToken(control, 'public') || /(?:^|,)\s*s-maxage="?0*[1-9]/i.test(control ?? '');
  if (hasToken(requestHeaders['cache-control'], 'no-store')) return 'no-store';
  // RFC 9111 §3.5 also lets `must-revalidate` permit this, but APIs send that with one user's data.
  if (requestHeaders.authorization !== undefined && !(isKeyed && isPublic)) return 'authorization';
  // Bellows adds X-Forwarded-For to every request.
  const isPersonal = (name: string): boolean =>
    name === '*' ||
    name === 'x-forwarded-for' ||
    (Object.hasOwn(requestHeaders, name) && (isKeyed ? isCredential(name) : !IMPERSONAL.test(name)));
  if (membersOf(headers.vary).some(isPersonal)) return 'vary';
  if (isPublic) return undefined;
  // `s-maxage=0` means that only browsers may cache the response.
  if (hasToken(control, 's-maxage')) return 'private';
  // An application that sends X-Sendfile has usually authorised the request, perhaps by its URL alone.
  if (headers['x-sendfile'] !== undefined && !/\bmax-age="?0*[1-9]/i.test(control ?? '')) return 'private';
  return hasCredentials(request) ? 'credentials' : undefined;
}

export function hasCredentials({ target = '', headers }: ShareableRequest): boolean {
  return CREDENTIAL_IN_QUERY.test(target) || Object.keys(headers).some(isCredential);
}

/** Everything in a request that may say whose it is. Another user cannot make a request with the same result. */
export function identityOf(request: Request): string {
  const { headers, sentHeaders = headers, target, user, connection } = request;
  const certificate = connection.hasClientCertificate && connection.handshake?.client?.x509.fingerprint256;
  const credentials = [headers, sentHeaders].map((all) =>
    Object.entries(all).filter(([name]) => isCredential(name) || name === 'x-forwarded-for'),
  );
  return JSON.stringify([peerAddress(request), user, certificate || '', headers.host, target, credentials]);
}

export function isMarkedPrivate(headers: ReplyHeaders): boolean {
  return privateMarkIn(headers) !== undefined;
}

function privateMarkIn(headers: ReplyHeaders): PrivateReason | undefined {
  if (headers['set-cookie'] !== undefined) return 'set-cookie';
  // Anywhere in the value, so that a malformed one such as `max-age=60; private` counts too.
  const markIn = (control: string | undefined): string | undefined =>
    control && /private|no-store/i.exec(control)?.[0].toLowerCase();
  // The last two are RFC 9213's, and its older form.
  const mark =
    markIn(headers['cache-control']) ||
    markIn(headers['cdn-cache-control']) ||
    markIn(headers['surrogate-control']);
  return mark ? (mark as PrivateReason) : undefined;
}

/** Whether a request header with this name may say whose request it is. */
export function isCredential(name: string): boolean {
  return !IMPERSONAL.test(name) && CREDENTIAL.test(name);
}
