// A shared cache of upstream responses (RFC 9111): what may be stored and reused, collapsed fetches, and purges.
export { formatCacheStatus } from './cache-status.ts';
export type { Exchange } from './exchange.ts';
export { NodeCoordinator, type Coordinator, type Notice } from './node/coordinator.ts';
export { journalOf } from './purge/journal-of.ts';
export { PURGE_ALL, purgeIdsOf, type PurgeSelection } from './purge/purge-ids.ts';
export { PURGE_DELAY } from './purge/purge-watch.ts';
export { ResponseCache } from './response-cache.ts';
