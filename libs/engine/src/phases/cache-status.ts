import type { Reply } from '@bellows/http';
import { formatCacheStatus } from '@bellows/http-cache';
import type { RequestContext } from '../context.ts';
import type { ResponsePhase } from '../pipeline.ts';

const MISSES = ['quick', 'not-stored', 'overloaded', 'cpu', 'error'];
/** Apache's words. */
const X_CACHE = {
  hit: 'HIT',
  stale: 'HIT',
  collapsed: 'HIT',
  revalidated: 'REVALIDATE',
  miss: 'MISS',
  bypass: 'MISS',
};

/** Adds `Cache-Status` (RFC 9211): always for the response cache, and for variants if it is asked for. */
export const cacheStatus: ResponsePhase = (site) =>
  site.cachesResponses || site.uses(({ compression }) => compression?.cacheStatus)
    ? addCacheStatus
    : undefined;

function addCacheStatus({ location, route, cacheStatus: status }: RequestContext, reply: Reply): void {
  const { headers } = reply;
  const showsVariants = location.config.compression.cacheStatus;
  if (!status && !showsVariants) return;
  reply.cacheStatus = status;
  if (status && route?.settingsUnder(location.config).cacheHeader)
    headers['x-cache'] = `${X_CACHE[status.result]} from bellows`;
  const own = status
    ? formatCacheStatus(status, showsVariants ? reply.outcome : undefined)
    : variantStatus(reply);
  headers['cache-status'] =
    headers['cache-status'] === undefined ? own : `${headers['cache-status']}, ${own}`;
}

/** Without the response cache an upstream's response is never a hit, even if a variant was reused. */
function variantStatus({ source, outcome, tier }: Reply): string {
  const isHit = source === 'file' && (tier !== undefined || outcome === 'revalidated');
  const verdict = isHit ? 'hit' : `fwd=${source === 'file' && MISSES.includes(outcome) ? 'miss' : 'bypass'}`;
  return `Bellows; ${verdict}; detail=${isHit ? (tier ?? outcome) : outcome}`;
}
