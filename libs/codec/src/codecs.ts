// The only file that calls node:zlib's encoders and decoders. It uses the default export, because
// Node 20 has no zstd names to import.
import { hash } from 'node:crypto';
import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { Coding, Recipe } from './codings.ts';
import { DELTA_MAGIC, hasDeltas } from './delta.ts';

export type CodecStream = Transform & zlib.Zlib;

interface Codec {
  compress(source: Uint8Array, level: number): Buffer;
  encoder(level: number, windowLog?: number): CodecStream;
  /** Makes all input so far decodable, and keeps the history. */
  flush: number;
  /** Refuses what a browser would refuse. */
  decoder(): CodecStream;
}

/** Browsers refuse zstd windows over 8 MB (RFC 9659). */
export const ZSTD_WINDOW_LOG = 23;
const chunkSize = 64 * 1024;
const { constants } = zlib;

/** Room for a usual output in one piece. A larger buffer is only more garbage. */
const chunkFor = (source: Uint8Array): number => 256 + Math.ceil(source.length / 2);

function brotliOptions(level: number, size?: number, windowLog = 22): zlib.BrotliOptions {
  // A decoder allocates the whole window, so use the smallest that holds the source.
  const window = size === undefined ? windowLog : Math.min(24, Math.max(16, Math.ceil(Math.log2(size + 16))));
  const params = {
    [constants.BROTLI_PARAM_QUALITY]: level,
    [constants.BROTLI_PARAM_LGWIN]: window,
    [constants.BROTLI_PARAM_SIZE_HINT]: size ?? 0,
  };
  return { chunkSize, params };
}

function zstdOptions(level: number, windowLog?: number): zlib.ZstdOptions {
  const params = { [constants.ZSTD_c_compressionLevel]: level };
  // Only the levels above 19 would choose a larger window by themselves.
  if (level > 19 || windowLog) params[constants.ZSTD_c_windowLog] = windowLog ?? ZSTD_WINDOW_LOG;
  return { chunkSize, params };
}

const CODECS: Record<Coding, Codec> = {
  br: {
    compress: (source, level) =>
      zlib.brotliCompressSync(source, {
        ...brotliOptions(level, source.length),
        chunkSize: chunkFor(source),
      }),
    encoder: (level, windowLog) => zlib.createBrotliCompress(brotliOptions(level, undefined, windowLog)),
    flush: constants.BROTLI_OPERATION_FLUSH,
    decoder: () => zlib.createBrotliDecompress({ chunkSize }),
  },
  zstd: {
    compress: (source, level) =>
      zlib.zstdCompressSync(source, {
        ...zstdOptions(level),
        chunkSize: chunkFor(source),
        pledgedSrcSize: source.length,
      }),
    encoder: (level, windowLog) => zlib.createZstdCompress(zstdOptions(level, windowLog)),
    flush: constants.ZSTD_e_flush,
    decoder: () =>
      zlib.createZstdDecompress({ chunkSize, params: { [constants.ZSTD_d_windowLogMax]: ZSTD_WINDOW_LOG } }),
  },
  gzip: {
    compress: (source, level) => zlib.gzipSync(source, { chunkSize: chunkFor(source), level }),
    encoder: (level) => zlib.createGzip({ chunkSize, level }),
    flush: constants.Z_SYNC_FLUSH,
    decoder: () => zlib.createGunzip({ chunkSize }),
  },
  deflate: {
    compress: (source, level) => zlib.deflateSync(source, { chunkSize: chunkFor(source), level }),
    encoder: (level) => zlib.createDeflate({ chunkSize, level }),
    flush: constants.Z_SYNC_FLUSH,
    decoder: () => zlib.createInflate({ chunkSize }),
  },
};

function compressAgainst(dictionary: Uint8Array, source: Uint8Array, { coding, level }: Recipe): Buffer {
  if (!hasDeltas(coding)) throw new Error(`${coding} takes no dictionary`);
  // A match in the dictionary lies as far back as the dictionary and the source are long.
  const reach = dictionary.length + source.length;
  const windowLog = Math.min(ZSTD_WINDOW_LOG, Math.max(16, Math.ceil(Math.log2(reach))));
  const stream =
    coding === 'br'
      ? zlib.brotliCompressSync(source, { ...brotliOptions(level, reach), dictionary } as zlib.BrotliOptions)
      : zlib.zstdCompressSync(source, {
          ...zstdOptions(level, windowLog),
          dictionary,
          pledgedSrcSize: source.length,
        });
  return Buffer.concat([DELTA_MAGIC[coding], hash('sha256', dictionary, 'buffer'), stream]);
}

/** Blocks its thread. The result may be part of a larger buffer. With a dictionary it is a framed delta. */
export function encode(source: Uint8Array, recipe: Recipe, dictionary?: Uint8Array): Buffer {
  return dictionary
    ? compressAgainst(dictionary, source, recipe)
    : CODECS[recipe.coding].compress(source, recipe.level);
}

/** Like `encode`, but the result owns its memory, so it can be cached. */
export function compress(source: Uint8Array, recipe: Recipe, dictionary?: Uint8Array): Buffer<ArrayBuffer> {
  const output = encode(source, recipe, dictionary);
  const exact = Buffer.allocUnsafeSlow(output.length);
  output.copy(exact);
  return exact;
}

/** A smaller window than the coding's own bounds the encoder's memory. */
export function createEncoder({ coding, level }: Recipe, windowLog?: number): CodecStream {
  return CODECS[coding].encoder(level, windowLog);
}

export function flushEncoder(encoder: CodecStream, coding: Coding): void {
  encoder.flush(CODECS[coding].flush);
}

export function createDecoder(coding: Coding): CodecStream {
  return CODECS[coding].decoder();
}

/** Decodes the bare deflate stream inside a gzip member, and stops at its end. */
export function createRawInflate(): CodecStream {
  return zlib.createInflateRaw({ chunkSize });
}
