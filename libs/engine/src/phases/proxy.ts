import type { Config } from '@bellows/config';
import {
  dropBody,
  isCurrent,
  isRead,
  notModified,
  peerAddress,
  requestIdOf,
  restoreTags,
  unmarkConditions,
  type Reply,
} from '@bellows/http';
import { endToEndHeaders, forward, upstreamHeaders, type Route } from '@bellows/proxy';
import type * as Cgi from '../cgi/variables.ts';
import type { RequestContext } from '../context.ts';
import type { RequestPhase } from '../pipeline.ts';
import { forbidsCoding } from './exemptions.ts';
import { replacerOf } from './replace.ts';

/** Imported for the first request that needs variables. */
let cgiModule: typeof Cgi | undefined;

/** Sends the request to its route's upstream. */
export const proxy: RequestPhase = (site) => {
  if (!site.router) return undefined;
  return (context) => {
    if (!context.route) return undefined;
    context.request.recorder?.cancel();
    startForwarding(context);
    return fetchFrom(context.route, context);
  };
};

/** Call it once, before an upstream or the response cache sees the request's conditions. */
export function startForwarding(context: RequestContext): void {
  const { request, replacer } = context;
  context.isForwarded = true;
  if (replacer?.mark !== undefined) unmarkConditions(request, replacer.mark);
}

export function asksForIdentity({ request, location }: RequestContext, settings: Config['proxy']): boolean {
  return (
    request.noCompression !== undefined || (location.encoder.isOn && settings.acceptEncoding === 'strip')
  );
}

/** `logged` is the client's own request, where the response cache sends another in its place. */
export async function fetchFrom(
  route: Route,
  context: RequestContext,
  logged = context.request,
): Promise<Reply> {
  const { request, site, script, replacer, forwarding } = context;
  const original =
    site.config.rewriting.passOriginal && route === site.router?.fallback ? context.asked : undefined;
  const target = context.destination?.target ?? original ?? context.target;
  const { config } = context.location;
  const settings = route.settingsUnder(config);
  const isTrusted = site.isTrusted(peerAddress(request));
  const headers =
    script || !route.speaksHttp
      ? endToEndHeaders(request, isTrusted)
      : upstreamHeaders(request, settings, isTrusted, forwarding?.proxy.node.id);
  if (asksForIdentity(context, settings)) headers['accept-encoding'] = 'identity';
  restoreTags(headers);
  const idHeader = forwarding ? undefined : site.services.requestIdHeader;
  if (idHeader !== undefined) {
    const id = requestIdOf(logged, idHeader, headers);
    headers[idHeader] ||= id;
  }
  const canRepeat = request.method === 'GET' && !request.body;
  // A range cannot be filtered, and a multipart one hides its type.
  if (replacer && (!canRepeat || headers.range?.includes(','))) delete headers.range;
  const cgi = route.needsVariables ? (cgiModule ??= await import('../cgi/variables.ts')) : undefined;
  const send = (): Promise<Reply> =>
    forward(
      request,
      {
        target,
        headers,
        parentHeaders: forwarding?.proxy.parentHeaders(request),
        variables: cgi?.cgiVariables(context, route, headers),
      },
      route,
      config,
    );
  const reply = await send();
  // RFC 3875 leaves conditional requests to the server.
  if (script && reply.status === 200 && isRead(request) && isCurrent(headers, reply.headers, true))
    return notModified(reply);
  if (reply.status !== 206) return reply;

  // A range cannot be decoded either. In both cases the whole body is fetched instead.
  const mustDecode = canRepeat && forbidsCoding(context) && reply.headers['content-encoding'] !== undefined;
  if (!mustDecode && !replacerOf(context, reply)) return reply;
  dropBody(reply);
  delete headers.range;
  return send();
}
