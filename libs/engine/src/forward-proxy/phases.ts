// What happens to a request of the forward proxy, in order.
import { isIP } from 'node:net';
import { AccessControl, type Logins } from '@bellows/auth';
import { admitsToForwardProxy } from '@bellows/config';
import type { Destination, ForwardProxy } from '@bellows/forward-proxy';
import { escapeBytes, HttpError, interpretationsOf, isRead, statusReply, type Reply } from '@bellows/http';
import { authorityOf, settingsFor } from '@bellows/proxy';
import type { Resource } from '@bellows/rules';
import { conditionsFor, locationOf, routedLocationOf } from '../conditions.ts';
import type { Forwarding, RequestContext } from '../context.ts';
import { bodyLimit } from '../phases/body-limit.ts';
import { cacheStatus } from '../phases/cache-status.ts';
import { compress } from '../phases/compress.ts';
import { errorDocument } from '../phases/error-document.ts';
import { compressionExemptions } from '../phases/exemptions.ts';
import { inflateResponseBody } from '../phases/inflate.ts';
import { recordPrivacy } from '../phases/privacy.ts';
import { proxy } from '../phases/proxy.ts';
import { rateLimit } from '../phases/rate-limit.ts';
import { redirects } from '../phases/redirects.ts';
import { replace } from '../phases/replace.ts';
import { checkFilter } from '../phases/request-filtering.ts';
import { requestRules } from '../phases/request-rules.ts';
import { responseCache } from '../phases/response-cache.ts';
import { responseHeaders } from '../phases/response-headers.ts';
import { markFilteredTag, recordValidators, restoreValidators } from '../phases/validators.ts';
import type { PhaseLists, RequestPhase, ResponsePhase } from '../pipeline.ts';

const forwardingOf = (context: RequestContext): Forwarding => context.forwarding as Forwarding;

/** The URLs that rules must hold for: each reading of the path, with and without the query. CONNECT has `HOST:PORT`. */
function urlsOf({ target }: RequestContext, { address, isConnect }: Destination): string[] {
  if (isConnect) return [authorityOf(address).replace(/\.(?=:\d+$)/, '')];
  const origin = address.origin.replace(/\.(?=(:\d+)?$)/, '');
  const paths = new Set([target.path, ...interpretationsOf(escapeBytes(target.sent))]);
  return [...paths].flatMap((path) => [...new Set([origin + path, origin + path + target.query])]);
}

const route: RequestPhase = (site) => (context) => {
  const { request, target } = context;
  const forwarding = forwardingOf(context);
  const { destination, proxy: forwardProxy } = forwarding;
  forwardProxy.checkForLoop(request);
  forwarding.resources = urlsOf(context, destination).map((upstream): Resource => ({
    method: request.method,
    path: target.path,
    upstream,
    isForwarded: true,
  }));
  context.resource = forwarding.resources[0] as Resource;
  context.location = locationOf(context, context.resource);
  context.route = site.router?.fallback;
  context.destination = { target: { ...target, sent: destination.address.origin + target.sent } };
};

/** A client needs a rule that admits it. */
const access: RequestPhase = ({ config, services }) => {
  const [required] = config.forwardProxy.require ?? [];
  const own = required && new AccessControl(required, config.auth, services);
  return async (context) => {
    const logins = (context.logins = new Map() as Logins);
    for (const resource of forwardingOf(context).resources) {
      const location = routedLocationOf(context, resource);
      if (!own && !location.config.rules.some(admitsToForwardProxy))
        throw new HttpError(403, 'no rule admits anyone to this destination');
      const conditions = conditionsFor(context, resource, location);
      for (const control of [own, location.access]) await control?.check(conditions, logins, 'proxy');
      checkFilter(context, location);
    }
  };
};

/** Redirects a host name without a dot to `forwardProxy.domain`. */
const defaultDomain: RequestPhase = ({ config: { forwardProxy } }) => {
  const { domain } = forwardProxy;
  if (domain === undefined) return undefined;
  return (context) => {
    const { host, address, rest } = forwardingOf(context).destination;
    if (!isRead(context.request) || host.includes('.') || host === 'localhost' || isIP(host))
      return undefined;
    return statusReply(301, {
      location: address.origin.replace(`//${host}`, `//${host}${domain}`) + escapeBytes(rest),
    });
  };
};

const checkDestination: RequestPhase = () => async (context) => {
  const { destination, proxy: forwardProxy } = forwardingOf(context);
  await forwardProxy.checkDestination(destination);
  if (context.request.upgrade !== undefined) forwardProxy.reserveTunnel(context.request);
};

/** A login for this proxy makes no response private. One that a parent will check does. */
const dropLogin: RequestPhase =
  () =>
  ({ request, location }) => {
    if (settingsFor(location.config.proxy, request.variables).chainAuth) return;
    request.headers = Object.fromEntries(
      Object.entries(request.headers).filter(([name]) => name !== 'proxy-authorization'),
    );
  };

const connect: RequestPhase = () => (context) => {
  const { destination, proxy: forwardProxy } = forwardingOf(context);
  return destination.isConnect ? tunnelReply(context, forwardProxy) : undefined;
};

async function tunnelReply(context: RequestContext, forwardProxy: ForwardProxy): Promise<Reply> {
  const { request, location } = context;
  const { destination } = forwardingOf(context);
  if (request.upgrade === undefined) throw new HttpError(400, 'CONNECT cannot be pipelined');
  const settings = settingsFor(location.config.proxy, request.variables);
  const tunnel = await forwardProxy.connect(request, destination, settings);
  return { status: 200, headers: {}, body: undefined, tunnel, source: 'none', outcome: 'none' };
}

const tunnelTimeout: ResponsePhase =
  ({ config }) =>
  (_, { tunnel }) =>
    void tunnel?.setTimeout(config.forwardProxy.tunnelTimeout, () => tunnel.destroy());

export const FORWARD_PHASES: PhaseLists = {
  request: [
    route,
    rateLimit,
    access,
    defaultDomain,
    checkDestination,
    requestRules,
    dropLogin,
    bodyLimit,
    redirects,
    connect,
    compressionExemptions,
    responseCache,
    proxy,
  ],
  filters: [
    tunnelTimeout,
    recordPrivacy,
    restoreValidators,
    inflateResponseBody,
    replace,
    compress,
    recordValidators,
    markFilteredTag,
  ],
  headers: [errorDocument, responseHeaders, cacheStatus],
  log: [],
};
