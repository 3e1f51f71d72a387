import { addLine, addVary, escapePath, hasToken, isShareable, type Reply } from '@bellows/http';
import { applyExpiry, type HeaderChange } from '@bellows/rules';
import { conditionsOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import type { ResponsePhase } from '../pipeline.ts';
import { isOwnError } from './error-document.ts';

/** `Expires` changes at each whole second, and a rounded `max-age` halfway between. */
const EXPIRY_STEP = 500;

/** Sets `Server`, a lifetime and `Vary`, and applies the header rules. */
export const responseHeaders: ResponsePhase = () => setHeaders;

function setHeaders(context: RequestContext, reply: Reply): void {
  const { request, site, location, logins, errorPage } = context;
  const { server } = location.config;
  const { headers } = reply;
  if (context.variesByAccept || errorPage?.variesByAccept) addVary(headers, 'Accept');
  addRoutingHeaders(context, reply);
  if (server === '') delete headers.server;
  else if (server !== undefined) headers.server = server;
  for (const identity of logins?.values() ?? [])
    if ('user' in identity && identity.info !== undefined)
      headers[context.forwarding ? 'proxy-authentication-info' : 'authentication-info'] = identity.info;
  if (location.hasExpiry) {
    const now = site.services.clock.now();
    applyExpiry(location.config, reply, now);
    request.recorder?.expireIn(EXPIRY_STEP - (now % EXPIRY_STEP));
  }
  downgradePublic(context, reply);
  // An error page also gets the headers of its own path. A change that covers both paths is made once.
  const applied = errorPage && new Set<HeaderChange>();
  applyRules(context, reply, errorPage !== undefined || isOwnError(reply), applied);
  if (errorPage) applyRules(errorPage, reply, false, applied);
}

/** The headers that rewrites and `static.multiViews` have asked for. */
function addRoutingHeaders({ rewriting, negotiatedName }: RequestContext, reply: Reply): void {
  for (const name of rewriting?.vary ?? []) addVary(reply.headers, name);
  for (const cookie of rewriting?.cookies ?? []) addLine(reply, 'set-cookie', cookie);
  if (negotiatedName !== undefined && reply.source !== 'none')
    reply.headers['content-location'] ??= escapePath(negotiatedName);
}

function applyRules(
  context: RequestContext,
  reply: Reply,
  isError: boolean,
  applied?: Set<HeaderChange>,
): void {
  const { location } = context;
  const { headers } = reply;
  if (location.isConditional) {
    const conditions = Object.assign(conditionsOf(context), { reply });
    const isCompressible = hasToken(headers.vary, 'accept-encoding');
    context.replacer?.editResponse(headers, conditions, isError);
    location.editResponse(headers, conditions, isError, applied);
    reply.hasRepeatedFields = true;
    // No rule can remove these, or a cache would mix the variants up.
    if (isCompressible) addVary(headers, 'Accept-Encoding');
    if (isCompressible && location.vary.ifCompressible) addVary(headers, location.vary.ifCompressible);
  }
  if (location.vary.always) addVary(headers, location.vary.always);
}

/**
 * Changes the `public` of `--immutable` to `private` for a restricted file. With X-Sendfile, the upstream sets its
 * own.
 */
function downgradePublic({ request, route, isProtected }: RequestContext, reply: Reply): void {
  const control = reply.headers['cache-control'];
  if (
    reply.source !== 'file' ||
    !control?.startsWith('public') ||
    control === request.presetHeaders?.['cache-control']
  )
    return;
  if (isProtected || (!route && !isShareable(request, reply)))
    reply.headers['cache-control'] = control.replace('public', 'private');
}
