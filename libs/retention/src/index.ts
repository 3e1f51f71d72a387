// Immutable files and responses that are still served after a deploy has removed them.
export { fileKey, refreshInterval, responseKey, type FileRecord, type ResponseRecord } from './record.ts';
export { ResponseRecorder, retainedReply } from './responses.ts';
export { RetainedLookup, type Retained } from './retained-lookup.ts';
export { RetentionStore, type RetainResult } from './retention-store.ts';
