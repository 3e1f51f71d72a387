import type { ResponsePhase } from '../pipeline.ts';

/** Offers the response as a dictionary, and sends a delta to a client that holds an earlier version (RFC 9842). */
export const delta: ResponsePhase = (site) =>
  site.uses(({ dictionary }) => dictionary?.enabled)
    ? ({ request, target, location }, reply) => location.deltas?.apply(request, target, reply)
    : undefined;
