// An application's validators describe its own bytes, which the filters change. These phases keep conditional
// requests working. The ETags themselves are made and compared in libs/http/src/validators.
import {
  andThen,
  deriveRequest,
  dropBody,
  isCurrent,
  isRead,
  markTag,
  matchingTag,
  notModified,
  versionOf,
  type MaybePromise,
  type Reply,
  type SentResponses,
} from '@bellows/http';
import type { RequestContext } from '../context.ts';
import { hasConditionalRules } from '../location-config.ts';
import type { Pipeline, ResponsePhase } from '../pipeline.ts';
import { responseCache } from './response-cache.ts';

/** Gives a 304 or a 206 the `Vary` of its 200, and answers 304 to a client that holds a current compressed form. */
export const restoreValidators: ResponsePhase = (site, pipeline) => {
  if (!site.hasApplication) return undefined;
  return (context, reply) => {
    const { request, location } = context;
    if (reply.source !== 'upstream' || !isRead(request)) return undefined;
    const hasNoFullBody = reply.status === 206 || reply.status === 304;
    return andThen(hasNoFullBody ? matchFullResponse(context, reply, pipeline) : undefined, () => {
      const held = matchingTag(request.headers['if-none-match'], reply.headers.etag);
      if (held !== undefined && (reply.status === 200 || reply.status === 304)) {
        notModified(reply).headers.etag = held;
        location.encoder.addVary(reply);
      }
      context.upstreamValidator = versionOf(reply.headers);
    });
  };
};

/** Remembers what was sent for a 200, and checks the request against validators that rules will set. */
export const recordValidators: ResponsePhase = (site) => {
  if (!site.hasApplication) return undefined;
  return ({ request, location, upstreamValidator }, reply) => {
    if (reply.source !== 'upstream' || reply.status !== 200 || !isRead(request)) return;
    if (upstreamValidator !== undefined) site.sentResponses.record(request, upstreamValidator, reply.headers);
    // The upstream knows nothing of a validator that a rule sets.
    const final = location.editsValidators ? request.finalHeaders?.(reply) : undefined;
    const isSetByRule =
      final &&
      (final.etag !== reply.headers.etag || final['last-modified'] !== reply.headers['last-modified']);
    if (isSetByRule && isCurrent(request.headers, final, true)) notModified(reply);
  };
};

/** Adds the text filters' fingerprint to an upstream's ETag, so that changing the filters invalidates it. */
export const markFilteredTag: ResponsePhase = (site) => {
  if (!site.router || !site.uses(hasConditionalRules)) return undefined;
  return ({ isForwarded, replacer }, { headers }) => {
    if (isForwarded && replacer?.mark !== undefined && headers.etag !== undefined)
      headers.etag = markTag(headers.etag, replacer.mark);
  };
};

function matchFullResponse(context: RequestContext, reply: Reply, pipeline: Pipeline): MaybePromise<void> {
  const { request, site, target, route } = context;
  const { encoder } = context.location;
  const recall = (): ReturnType<SentResponses['get']> => site.sentResponses.get(request, reply.headers);
  // A client that revalidates by date does not show which tag it was given.
  const needsTag =
    reply.status === 304 &&
    request.headers['if-none-match'] === undefined &&
    reply.headers.etag?.startsWith('"');
  const isTagUnknown = needsTag && recall()?.etag === undefined && encoder.wouldEncodeFor(request);
  const canAsk = route && request.headers['if-modified-since'] !== undefined && !request.body;

  return andThen(isTagUnknown && canAsk ? sendHead(context, pipeline) : undefined, () => {
    const sent = recall();
    if (needsTag && sent?.etag !== undefined) reply.headers.etag = sent.etag;
    if (sent?.varies ?? encoder.mayHaveVaried(request, target.path, reply)) encoder.addVary(reply);
  });
}

/** Sends an unconditional HEAD for the same resource, so that `recordValidators` learns what its 200 carries. */
async function sendHead(context: RequestContext, pipeline: Pipeline): Promise<void> {
  const headers = Object.entries(context.request.headers).filter(([name]) => !/^(if-|range$)/.test(name));
  const request = deriveRequest(context.request, {
    method: 'HEAD',
    headers: Object.fromEntries(headers),
    upgrade: undefined,
    interim() {},
  });
  dropBody(await pipeline.subrequest({ ...context, request }, responseCache));
}
