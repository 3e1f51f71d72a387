// A shared cache of upstream responses (RFC 9111): what may be stored and reused, collapsed fetches, and purges.
export { hostsOf, keyedHeaders } from './cache-key.ts';
export { formatCacheStatus } from './cache-status.ts';
export type { Exchange } from './exchange.ts';
export { NodeCoordinator, type Coordinator, type Notice } from './node/coordinator.ts';
export { journalOf } from './purge/journal-of.ts';
export { NOWHERE, type Position } from './purge/journal.ts';
export {
  countSelectors,
  namesOf,
  namesOfFile,
  PURGE_ALL,
  purgeIdsOf,
  type PurgeSelection,
} from './purge/purge-ids.ts';
export { PURGE_DELAY, PurgeWatch, type Purgeable } from './purge/purge-watch.ts';
export { ResponseCache } from './response-cache.ts';
export { answerFrom } from './stored-reply.ts';
