// Work that no request waits for: warm-up, best-level variants, deltas and cache upkeep.
export { createBackground } from './background.ts';
export type { ClusterStatus, WorkBatch } from './messages.ts';
export { NodeService } from './node-service.ts';
export { prebuildDeltas } from './prebuild-deltas.ts';
export { lowerPriority, lowerThreadPriority } from './priority.ts';
export { RpcChannel, type RpcMessage } from './rpc-channel.ts';
export { startStandalone } from './standalone.ts';
export type { WarmUpStep } from './warm-up.ts';
export { WorkBatcher } from './work-batcher.ts';
