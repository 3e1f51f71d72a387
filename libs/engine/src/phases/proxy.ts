import {
  createAddressFilter,
  dropBody,
  peerAddress,
  restoreTags,
  unmarkConditions,
  type AddressFilter,
  type Reply,
} from '@bellows/http';
import { forward, upstreamHeaders, type Route } from '@bellows/proxy';
import type { RequestContext } from '../context.ts';
import type { RequestPhase } from '../pipeline.ts';
import { forbidsCoding } from './exemptions.ts';
import { replacerOf } from './replace.ts';

/** Sends the request to its route's upstream. */
export const proxy: RequestPhase = (site) => {
  if (!site.router) return undefined;
  const isTrusted = createAddressFilter(site.config.proxy.trusted);
  return (context) => context.route && fetchFrom(context.route, context, isTrusted);
};

async function fetchFrom(route: Route, context: RequestContext, isTrusted: AddressFilter): Promise<Reply> {
  const { request, target, replacer } = context;
  const { config, encoder } = context.location;
  context.isForwarded = true;
  if (replacer?.mark !== undefined) unmarkConditions(request, replacer.mark);

  const settings = route.settingsUnder(config);
  const headers = upstreamHeaders(request, settings, isTrusted(peerAddress(request)));
  if (request.noCompression || (encoder.isOn && settings.acceptEncoding === 'strip'))
    headers['accept-encoding'] = 'identity';
  restoreTags(headers);
  const canRepeat = request.method === 'GET' && !request.body;
  // A range cannot be filtered, and a multipart one hides its type.
  if (replacer && (!canRepeat || headers.range?.includes(','))) delete headers.range;
  const reply = await forward(request, target, headers, route, config);
  if (reply.status !== 206) return reply;

  // A range cannot be decoded either. In both cases the whole body is fetched instead.
  const mustDecode = canRepeat && forbidsCoding(context) && reply.headers['content-encoding'] !== undefined;
  if (!mustDecode && !replacerOf(context, reply)) return reply;
  dropBody(reply);
  delete headers.range;
  return forward(request, target, headers, route, config);
}
