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
  Partial<Pick<Request, 'target'>>;

/**
 * Whether a response's body is the same for everyone, and may therefore outlive its request: on disk, in Redis, in
 * a job or as a dictionary. This is RFC 9111 §3, made stricter where a credential may have affected the body. A
 * response that was private in any phase stays so, through `request.isPrivate`.
 */
export function isShareable(request: ShareableRequest, reply: Reply): boolean {
  const { status, headers, source } = reply;
  if (request.isPrivate || !isRead(request) || (status !== 200 && status !== 206 && status !== 304))
    return false;
  if (isMarkedPrivate(headers) || (request.finalHeaders && isMarkedPrivate(request.finalHeaders(reply))))
    return false;
  // A file's content does not depend on the request. With X-Sendfile, the upstream's response was checked earlier.
  if (source === 'file') return true;

  const requestHeaders = request.headers;
  if (requestHeaders.authorization !== undefined || hasToken(requestHeaders['cache-control'], 'no-store'))
    return false;
  // Bellows adds X-Forwarded-For to every request.
  const isPersonal = (name: string): boolean =>
    name === '*' ||
    name === 'x-forwarded-for' ||
    (Object.hasOwn(requestHeaders, name) && !IMPERSONAL.test(name));
  if (membersOf(headers.vary).some(isPersonal)) return false;
  const control = headers['cache-control'];
  if (hasToken(control, 'public')) return true;
  // `s-maxage=0` means that only browsers may cache the response.
  if (hasToken(control, 's-maxage')) return /\bs-maxage="?0*[1-9]/i.test(control ?? '');
  // An application that sends X-Sendfile has usually authorised the request, perhaps by its URL alone.
  if (headers['x-sendfile'] !== undefined && !/\bmax-age="?0*[1-9]/i.test(control ?? '')) return false;
  if (CREDENTIAL_IN_QUERY.test(request.target ?? '')) return false;
  return !Object.keys(requestHeaders).some((name) => !IMPERSONAL.test(name) && CREDENTIAL.test(name));
}

export function isMarkedPrivate(headers: ReplyHeaders): boolean {
  // Anywhere in the value, so that a malformed one such as `max-age=60; private` counts too.
  const forbids = (control: string | undefined): boolean =>
    control !== undefined && /private|no-store/i.test(control);
  // The last two are RFC 9213's, and its older form.
  return (
    headers['set-cookie'] !== undefined ||
    forbids(headers['cache-control']) ||
    forbids(headers['cdn-cache-control']) ||
    forbids(headers['surrogate-control'])
  );
}
