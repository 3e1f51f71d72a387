import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { Coding } from '@bellows/config';
import type { OpenFile } from '@bellows/files';
import { createDecoder, createRawInflate, ZSTD_WINDOW_LOG, type CodecStream } from './codecs.ts';
import { through, type Chunks } from './through.ts';

/** Encoded bytes, in memory or in a file from `offset` on. */
export type Encoded = Buffer | { file: OpenFile; offset: number };

export interface Expected {
  hash: string;
  /** Decoding stops as soon as the output passes this. */
  size: number;
}

const GZIP_TRAILER = 8;
const LONGEST_HEADER = 4096;

/**
 * Whether `encoded` decodes to the source in every browser: one stream, no trailing bytes, and a window within
 * browsers' limits.
 */
export async function decodesTo(encoded: Encoded, coding: Coding, source: Expected): Promise<boolean> {
  const size = Buffer.isBuffer(encoded) ? encoded.length : encoded.file.stats.size - encoded.offset;
  const read = (start: number, length: number): Promise<Buffer> | Buffer =>
    Buffer.isBuffer(encoded)
      ? encoded.subarray(start, start + length)
      : encoded.file.read(encoded.offset + start, length);
  const from = (start: number): Chunks =>
    Buffer.isBuffer(encoded) ? [encoded.subarray(start)] : encoded.file.chunks(encoded.offset + start);

  try {
    const head = await read(0, Math.min(size, LONGEST_HEADER));
    if (coding === 'zstd' && zstdWindow(head) > 2 ** ZSTD_WINDOW_LOG) return false;
    if (coding !== 'gzip') {
      const decoded = await measure(from(0), createDecoder(coding), source.size);
      return decoded.hash === source.hash && decoded.consumed === size;
    }
    // Gunzip joins members silently, where a browser stops after the first.
    const start = gzipHeaderLength(head);
    const decoded = await measure(from(start), createRawInflate(), source.size);
    if (decoded.hash !== source.hash || start + decoded.consumed + GZIP_TRAILER !== size) return false;
    const trailer = await read(size - GZIP_TRAILER, GZIP_TRAILER);
    return trailer.readUInt32LE(0) === decoded.crc && trailer.readUInt32LE(4) === decoded.size % 2 ** 32;
  } catch {
    return false;
  }
}

interface Decoded {
  hash: string;
  crc: number;
  size: number;
  consumed: number;
}

async function measure(input: Chunks, decoder: CodecStream, limit: number): Promise<Decoded> {
  const hash = createHash('sha256');
  let [crc, size] = [0, 0];
  for await (const chunk of through(input, decoder)) {
    size += chunk.length;
    if (size > limit) throw new RangeError('decodes to more than the source');
    hash.update(chunk);
    crc = crc32(chunk, crc);
  }
  return { hash: hash.digest('hex'), crc, size, consumed: decoder.bytesWritten };
}

/** RFC 1952 §2.3. Throws on a header checksum too, which no build tool writes. */
function gzipHeaderLength(head: Buffer): number {
  const [EXTRA, NAME, COMMENT, TEXT] = [4, 8, 16, 1];
  const flags = head.readUInt8(3);
  if (head.readUIntBE(0, 3) !== 0x1f8b08 || flags & ~(EXTRA | NAME | COMMENT | TEXT))
    throw new RangeError('not gzip');
  let length = 10;
  if (flags & EXTRA) length += 2 + head.readUInt16LE(length);
  for (const field of [NAME, COMMENT]) {
    if (flags & field) while (head.readUInt8(length++) !== 0);
  }
  return length;
}

/** RFC 8878 §3.1.1.1. The decoder's own limit is skipped for a frame that fits its output buffer. */
function zstdWindow(head: Buffer): number {
  if (head.readUInt32LE(0) !== 0xfd2fb528) return Infinity;
  // A single-segment frame's window is its content size, which the decoder does check.
  if (head.readUInt8(4) & 0x20) return 0;
  const descriptor = head.readUInt8(5);
  return 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
}
