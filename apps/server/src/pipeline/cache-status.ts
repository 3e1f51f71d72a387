import type { Reply } from '@bellows/http/reply';

const MISSES = ['quick', 'not-stored', 'overloaded', 'cpu', 'error'];

/** RFC 9211. An upstream is asked every time, so its responses are never hits, whatever was reused. */
export function addCacheStatus({ headers, source, outcome, tier }: Reply): void {
  const isHit = source === 'file' && (tier !== undefined || outcome === 'revalidated');
  const verdict = isHit ? 'hit' : `fwd=${source === 'file' && MISSES.includes(outcome) ? 'miss' : 'bypass'}`;
  const own = `Bellows; ${verdict}; detail=${isHit ? (tier ?? outcome) : outcome}`;
  headers['cache-status'] =
    headers['cache-status'] === undefined ? own : `${headers['cache-status']}, ${own}`;
}
