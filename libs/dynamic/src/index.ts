// Compression of bodies that an upstream or the host application produces.
export { BodyCache } from './body-cache.ts';
export { DynamicEncoder } from './dynamic-encoder.ts';
export { RepeatedStreams } from './repeated-streams.ts';
export { StreamEncoders } from './stream-encoder.ts';
export type { CompressionServices } from './whole-encoder.ts';
