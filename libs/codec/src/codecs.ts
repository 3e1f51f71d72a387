// The only file that calls node:zlib's encoders and decoders. It uses the default export, because
// Node 20 has no zstd names to import.
import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import { CODINGS, type Coding } from '@bellows/config';
import { copyOf } from '@bellows/files';
import type { Preset } from './codings.ts';
import { deltaHeader } from './delta.ts';

export type CodecStream = Transform & zlib.Zlib;

interface Codec {
  /** The suffix of a precompressed file in this coding. */
  suffix?: string;
  /** Among codings with the same q-value, the lowest rank is used for per-response compression. */
  speedRank: number;
  /** Warm-up builds the lowest rank first, so that an undersized cache holds the codings that most clients accept. */
  warmUpRank: number;
  compress(source: Uint8Array, preset: Preset): Buffer;
  encoder(preset: Preset, windowLog?: number, more?: { dictionary: Uint8Array }): CodecStream;
  /** The flush mode that makes all input so far decodable, and keeps the history. */
  flush: number;
  /** The decoder rejects what a browser would reject. */
  decoder(): CodecStream;
}

/** Browsers refuse zstd windows over 8 MB (RFC 9659). */
export const ZSTD_WINDOW_LOG = 23;
const chunkSize = 64 * 1024;
const { constants } = zlib;

/** An output buffer that fits a typical result in one chunk. A larger one only adds garbage. */
const chunkFor = (source: Uint8Array): number => 256 + Math.ceil(source.length / 2);

function brotliOptions({ level, tuning }: Preset, size?: number, windowLog = 22): zlib.BrotliOptions {
  // A decoder allocates the whole window, so use the smallest that holds the source.
  const window = size === undefined ? windowLog : Math.min(24, Math.max(16, Math.ceil(Math.log2(size + 16))));
  const params = {
    [constants.BROTLI_PARAM_LGWIN]: window,
    [constants.BROTLI_PARAM_SIZE_HINT]: size ?? 0,
    ...tuning?.params,
    [constants.BROTLI_PARAM_QUALITY]: level,
  };
  return { chunkSize, params };
}

function zstdOptions({ level }: Preset, windowLog?: number, isStream = false): zlib.ZstdOptions {
  const params = { [constants.ZSTD_c_compressionLevel]: level };
  // Only the levels above 19 would choose a larger window by themselves.
  if (level > 19 || windowLog) params[constants.ZSTD_c_windowLog] = windowLog ?? ZSTD_WINDOW_LOG;
  // For a stream of unknown length, zstd sizes its tables by the level alone. These are the sizes of level 3.
  if (level > 3 && windowLog !== undefined && windowLog < ZSTD_WINDOW_LOG && isStream)
    Object.assign(params, { [constants.ZSTD_c_hashLog]: 17, [constants.ZSTD_c_chainLog]: 16 });
  return { chunkSize, params };
}

const CODECS: Record<Coding, Codec> = {
  br: {
    suffix: '.br',
    speedRank: 2,
    warmUpRank: 1,
    compress: (source, preset) =>
      zlib.brotliCompressSync(source, {
        ...brotliOptions(preset, source.length),
        chunkSize: chunkFor(source),
      }),
    encoder: (preset, windowLog, more) =>
      zlib.createBrotliCompress({ ...brotliOptions(preset, undefined, windowLog), ...more }),
    flush: constants.BROTLI_OPERATION_FLUSH,
    decoder: () => zlib.createBrotliDecompress({ chunkSize }),
  },
  zstd: {
    suffix: '.zst',
    speedRank: 1,
    warmUpRank: 3,
    compress: (source, preset) =>
      zlib.zstdCompressSync(source, {
        ...zstdOptions(preset),
        chunkSize: chunkFor(source),
        pledgedSrcSize: source.length,
      }),
    encoder: (preset, windowLog, more) =>
      zlib.createZstdCompress({ ...zstdOptions(preset, windowLog, true), ...more }),
    flush: constants.ZSTD_e_flush,
    decoder: () =>
      zlib.createZstdDecompress({ chunkSize, params: { [constants.ZSTD_d_windowLogMax]: ZSTD_WINDOW_LOG } }),
  },
  gzip: {
    suffix: '.gz',
    speedRank: 3,
    warmUpRank: 2,
    compress: (source, { level, tuning }) =>
      zlib.gzipSync(source, { chunkSize: chunkFor(source), ...tuning, level }),
    encoder: ({ level, tuning }) => zlib.createGzip({ chunkSize, ...tuning, level }),
    flush: constants.Z_SYNC_FLUSH,
    decoder: () => zlib.createGunzip({ chunkSize }),
  },
  deflate: {
    speedRank: 4,
    warmUpRank: 4,
    compress: (source, { level, tuning }) =>
      zlib.deflateSync(source, { chunkSize: chunkFor(source), ...tuning, level }),
    encoder: ({ level, tuning }) => zlib.createDeflate({ chunkSize, ...tuning, level }),
    flush: constants.Z_SYNC_FLUSH,
    decoder: () => zlib.createInflate({ chunkSize }),
  },
};

export function codingsBy(rank: 'speedRank' | 'warmUpRank'): Coding[] {
  return CODINGS.toSorted((a, b) => CODECS[a][rank] - CODECS[b][rank]);
}

/** The suffix of a precompressed file in this coding, such as `.br`. */
export function suffixOf(coding: Coding): string | undefined {
  return CODECS[coding].suffix;
}

/** The coding that a file name's suffix stands for, in any letter case. */
export function codingOfName(name: string): Coding | undefined {
  const suffix = name.slice(name.lastIndexOf('.')).toLowerCase();
  return CODINGS.find((coding) => CODECS[coding].suffix === suffix);
}

function compressAgainst(dictionary: Uint8Array, source: Uint8Array, preset: Preset): Buffer {
  const { coding } = preset;
  const header = deltaHeader(coding, dictionary);
  const options = { dictionary, chunkSize: chunkFor(source) };
  // The window must span both the dictionary and the source for matches to reach the dictionary.
  const reach = dictionary.length + source.length;
  const windowLog = Math.min(ZSTD_WINDOW_LOG, Math.max(16, Math.ceil(Math.log2(reach))));
  const stream =
    coding === 'br'
      ? zlib.brotliCompressSync(source, { ...brotliOptions(preset, reach), ...options })
      : zlib.zstdCompressSync(source, {
          ...zstdOptions(preset, windowLog),
          ...options,
          pledgedSrcSize: source.length,
        });
  return Buffer.concat([header, stream]);
}

/** Blocks its thread. The result may be part of a larger buffer. With a dictionary it is a framed delta. */
export function encode(source: Uint8Array, preset: Preset, dictionary?: Uint8Array): Buffer {
  return dictionary
    ? compressAgainst(dictionary, source, preset)
    : CODECS[preset.coding].compress(source, preset);
}

/** Like `encode`, but the result owns its memory, so it can be cached. */
export function compress(source: Uint8Array, preset: Preset, dictionary?: Uint8Array): Buffer<ArrayBuffer> {
  return copyOf(encode(source, preset, dictionary));
}

/** `windowLog` sets a smaller window than the coding's default, to bound the encoder's memory. */
export function createEncoder(preset: Preset, windowLog?: number, dictionary?: Uint8Array): CodecStream {
  const encoder = CODECS[preset.coding].encoder(preset, windowLog, dictionary && { dictionary });
  if (dictionary) encoder.push(deltaHeader(preset.coding, dictionary));
  return encoder;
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
