// Cache entries, the stores that hold them, and lookups through the tiers.
export {
  deltaId,
  mergeFileWork,
  NO_BACKGROUND,
  type BackgroundClient,
  type BodyWork,
  type DeltaWork,
  type EntryWrite,
  type FileWork,
  type PageWork,
  type RetainWork,
} from './background-client.ts';
export { DiskStore } from './disk/disk-store.ts';
export type { PinnedKeys } from './disk/disk-usage.ts';
export { CacheFolder } from './disk/folder.ts';
export { saveUses } from './disk/use-times.ts';
export {
  bodyOf,
  entryOf,
  HEADER_SIZE,
  isBytesEntry,
  NO_GAIN,
  release,
  type BytesEntry,
  type Entry,
} from './entry.ts';
export { FastVariantCache } from './fast-variant-cache.ts';
export { purge, statsOf, verify, type TierStats } from './inspect.ts';
export { dictionaryKey, historyKey, identityKey, parseVariantKey, stampKey, variantKey } from './key.ts';
export { MemoryStore, type MemorySlot } from './memory-store.ts';
export { PersistentTiers } from './persistent-tiers.ts';
export { parseJsonRecord, toJsonRecord } from './json-record.ts';
export { RedisStore } from './redis/redis-store.ts';
export type { CacheServices } from './services.ts';
export { SharedLookup } from './shared-lookup.ts';
export { openSharedStores, redisStoreIn, sharedTiersOf, waitForStores } from './shared-stores.ts';
export { SourceVariants } from './source-variants.ts';
export {
  createFaultReporter,
  type PutResult,
  type SharedReader,
  type SharedStore,
  type Store,
  type Tier,
} from './store.ts';
export { getFrom, Tiers, type TierLookup } from './tiers.ts';
export { TokenBucket } from './token-bucket.ts';
export { VariantFinder, type Variant } from './variant-finder.ts';
