import type { Reply } from '@bellows/http';
import type { ResponsePhase } from '../pipeline.ts';

const MISSES = ['quick', 'not-stored', 'overloaded', 'cpu', 'error'];

/** Adds `Cache-Status` (RFC 9211). */
export const cacheStatus: ResponsePhase = (site) =>
  site.uses(({ compression }) => compression?.cacheStatus)
    ? ({ location }, reply) => (location.config.compression.cacheStatus ? addCacheStatus(reply) : undefined)
    : undefined;

/** An upstream is asked every time, so its responses are never hits, whatever was reused. */
function addCacheStatus({ headers, source, outcome, tier }: Reply): void {
  const isHit = source === 'file' && (tier !== undefined || outcome === 'revalidated');
  const verdict = isHit ? 'hit' : `fwd=${source === 'file' && MISSES.includes(outcome) ? 'miss' : 'bypass'}`;
  const own = `Bellows; ${verdict}; detail=${isHit ? (tier ?? outcome) : outcome}`;
  headers['cache-status'] =
    headers['cache-status'] === undefined ? own : `${headers['cache-status']}, ${own}`;
}
