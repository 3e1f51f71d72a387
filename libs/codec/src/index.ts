// The content codings, their negotiation, and the threads that run them.
export { codingOfName, codingsBy, compress, createEncoder, flushEncoder, suffixOf } from './codecs.ts';
export { bestLevel, bestPreset, enabledCodings, type Preset } from './codings.ts';
export { createContentFilter, createTypeFilter } from './compressible.ts';
export { CompressionPool } from './compression-pool.ts';
export { countCompression } from './count.ts';
export { createDecider, declineBySize, rulesOutCodings, type Decider } from './decide.ts';
export { decode } from './decode.ts';
export {
  acceptedDeltas,
  DELTA_CODINGS,
  deltaPresets,
  hasDeltas,
  isUsableDictionary,
  QUICK_DELTA_LEVEL,
  type DeltaPreset,
} from './delta.ts';
export { LoadGuard } from './load-guard.ts';
export { negotiate, type Preference } from './negotiate.ts';
export { disableMissingCodings, works, worksWithDictionary } from './probe.ts';
export { RequestCompressor } from './request-compressor.ts';
export { ThreadPool, threadUrl } from './thread-pool.ts';
export { through } from './through.ts';
export { excerptOf, SAMPLE } from './training/sample.ts';
export { train, type TrainingResult, type TrainingTask } from './training/train.ts';
export { decodesTo } from './verify.ts';
