// Work that no request waits for: warm-up, best-level variants, deltas and cache upkeep.
export { createBackground } from './background.ts';
export { hasWork, type ClusterStatus, type WorkBatch } from './messages.ts';
export { NodeService } from './node-service.ts';
export { planSites } from './plan/site-plan.ts';
export { prebuildDeltas, type PrebuiltDeltas } from './prebuild-deltas.ts';
export { lowerPriority, lowerThreadPriority } from './priority.ts';
export type { RetainStep } from './retainer.ts';
export { RpcChannel, type RpcMessage } from './rpc-channel.ts';
export { pauseAfterScan } from './scan-pause.ts';
export { sampleFolders } from './site-dictionary/folder-pages.ts';
export type { SiteDictionaryResult } from './site-dictionary/site-dictionary-builder.ts';
export { startStandalone } from './standalone.ts';
export { setsImmutable } from './suggest-immutable.ts';
export type { WarmUpStep } from './warm-up.ts';
export { WorkBatcher } from './work-batcher.ts';
