import type { Reply } from '@bellows/http';
import type { ResponsePhase } from '../pipeline.ts';

const MISSES = ['quick', 'not-stored', 'overloaded', 'cpu', 'error'];

/** Adds `Cache-Status` (RFC 9211). */
export const cacheStatus: ResponsePhase = (site) =>
  site.uses(({ compression }) => compression?.cacheStatus)
    ? ({ location }, reply) => (location.config.compression.cacheStatus ? addCacheStatus(reply) : undefined)
    : undefined;

/** The upstream is contacted for every request, so its responses are never hits, even if a variant was reused. */
function addCacheStatus({ headers, source, outcome, tier }: Reply): void {
  const isHit = source === 'file' && (tier !== undefined || outcome === 'revalidated');
  const verdict = isHit ? 'hit' : `fwd=${source === 'file' && MISSES.includes(outcome) ? 'miss' : 'bypass'}`;
  const own = `Bellows; ${verdict}; detail=${isHit ? (tier ?? outcome) : outcome}`;
  headers['cache-status'] =
    headers['cache-status'] === undefined ? own : `${headers['cache-status']}, ${own}`;
}
