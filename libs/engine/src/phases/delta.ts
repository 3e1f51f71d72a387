import type { MaybePromise, Reply } from '@bellows/http';
import type { RequestContext } from '../context.ts';
import { hostTarget } from '../host-target.ts';
import type { ResponsePhase } from '../pipeline.ts';

/** Offers the response as a dictionary, and sends a delta to a client that holds an earlier version (RFC 9842). */
export const delta: ResponsePhase = (site) =>
  site.uses(({ dictionary }) => dictionary?.enabled) ? applyDeltas : undefined;

function applyDeltas(
  { request, target, location }: RequestContext,
  reply: Reply,
): MaybePromise<Reply> | undefined {
  // A browser matches the offer's pattern against its own URLs.
  const { originalTarget } = request;
  return location.deltas?.apply(
    request,
    originalTarget === undefined ? target : hostTarget(originalTarget),
    reply,
  );
}
