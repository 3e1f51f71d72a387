// Compression dictionaries (RFC 9842): offers, stored versions and deltas.
export { DeltaEncoder } from './delta-encoder.ts';
export { DictionaryStore } from './dictionary-store.ts';
export { dictionaryGroupOf, hasLifetime } from './group.ts';
export { offerField, patternFor } from './match.ts';
export { versionsIn } from './version-history.ts';
