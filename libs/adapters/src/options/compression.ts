// The options of the `compression` package, as Bellows' settings.
import { constants, createBrotliCompress, type BrotliOptions } from 'node:zlib';
import { CODINGS, isTree, type Coding, type Tree, type ZlibTuning } from '@bellows/config';
import bytes from 'bytes';
import { FUNCTION, integerIn, oneOfValues, type Check } from './common.ts';

export interface ThresholdOption {
  /** The smallest body to compress: bytes, or a text such as `'1kb'`. Default: 1024. */
  threshold?: number | string | false;
}

export interface ZlibOptions {
  /** The level of gzip and deflate at request time, from 1 to 9. 0 turns both off, and -1 is the default. */
  level?: number;
  /** `params` for Brotli at request time. */
  brotli?: BrotliOptions;
  /** The coding for a request without `Accept-Encoding`. Default: `identity`. */
  enforceEncoding?: string;
  chunkSize?: number;
  memLevel?: number;
  strategy?: number;
  windowBits?: number;
  flush?: number;
}

function sizeOf(threshold: unknown): number {
  if (threshold === undefined || threshold === null || threshold === false) return 1024;
  // `bytes` would read "1 kilobyte" as 1.
  const isSize =
    typeof threshold === 'number' ||
    (typeof threshold === 'string' && /^[\d.]+ *([kmgtp]?b)?$/i.test(threshold));
  return (isSize ? bytes.parse(threshold) : undefined) ?? NaN;
}

function isBrotliOptions(value: unknown): boolean {
  try {
    createBrotliCompress(value as BrotliOptions).destroy();
    const quality = (value as BrotliOptions).params?.[constants.BROTLI_PARAM_QUALITY] ?? 0;
    return isTree(value) && integerIn(0, 11)[0](quality);
  } catch {
    return false;
  }
}

export const THRESHOLD_CHECKS: Record<string, Check> = {
  threshold: [(value) => sizeOf(value) >= 0, 'a number of bytes, or a size such as "1kb"'],
  filter: FUNCTION,
};

export const ZLIB_CHECKS: Record<keyof ZlibOptions, Check> = {
  level: integerIn(-1, 9),
  brotli: [isBrotliOptions, 'options that zlib.createBrotliCompress takes, with a quality from 0 to 11'],
  enforceEncoding: oneOfValues('identity', ...CODINGS),
  chunkSize: integerIn(constants.Z_MIN_CHUNK, 2 ** 30),
  memLevel: integerIn(1, 9),
  strategy: integerIn(constants.Z_DEFAULT_STRATEGY, constants.Z_FIXED),
  windowBits: integerIn(9, 15),
  flush: integerIn(constants.Z_NO_FLUSH, constants.Z_BLOCK),
};

/** What the options imply. The caller's own `settings` are merged over it. */
export function compressionSettings(options: ThresholdOption & ZlibOptions & { filter?: unknown }): Tree {
  const { threshold, filter, level, brotli, windowBits } = options;
  const quality = brotli?.params?.[constants.BROTLI_PARAM_QUALITY];
  // A level that was asked for holds under load too.
  const atLevel = (given: unknown): Tree => (Number(given ?? -1) < 0 ? {} : { quick: given, busy: given });
  const zlib = level === 0 ? { enabled: false } : atLevel(level);
  // A client may depend on a smaller window, which stored variants do not have.
  const limitsWindow = Boolean(windowBits ?? brotli?.params?.[constants.BROTLI_PARAM_LGWIN]);
  const minSize = Math.min(Math.ceil(sizeOf(threshold)), 2 ** 31);
  return {
    compression: {
      minSize,
      // With a filter of the caller's own, that alone decides.
      dynamic: { allTypes: Boolean(filter), ...(limitsWindow && { promoteAfter: 'off' }) },
      gzip: zlib,
      deflate: zlib,
      br: atLevel(quality),
    },
  };
}

/** The options that go straight to `node:zlib`, by coding. */
export function tuningOf({
  brotli,
  chunkSize,
  memLevel,
  strategy,
  windowBits,
  flush,
}: ZlibOptions): Partial<Record<Coding, ZlibTuning>> {
  const given = Object.entries({ chunkSize, memLevel, strategy, windowBits, flush }).filter(
    ([, value]) => typeof value === 'number',
  );
  const zlib = Object.fromEntries(given);
  return {
    ...(given.length > 0 && { gzip: zlib, deflate: zlib }),
    ...(brotli?.params && { br: { params: brotli.params } }),
  };
}
