import { createCipheriv, createHash } from 'node:crypto';
import zlib from 'node:zlib';

export const CODINGS = ['br', 'zstd', 'gzip', 'deflate'];

/** Bytes that do not compress, the same for the same seed. */
export function noise(size, seed = 'noise') {
  const key = createHash('sha256').update(String(seed)).digest();
  return createCipheriv('aes-256-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(size));
}

const WORDS = Array.from({ length: 256 }, (_, index) => noise(2 + (index % 4), index).toString('hex'));

/** Text that compresses about as prose does, the same for the same seed. */
export function text(size, seed = 'text') {
  const words = Array.from(noise(Math.ceil(size / 4), seed), (byte) => WORDS[(byte * byte) >> 8]);
  return Buffer.from(words.join(' ').slice(0, size));
}

export function decode(bytes, coding) {
  const decoders = {
    identity: (same) => same,
    br: zlib.brotliDecompressSync,
    gzip: zlib.gunzipSync,
    deflate: zlib.inflateSync,
    // As a browser would: no window over 8 MB.
    zstd: (frame) => zlib.zstdDecompressSync(frame, { params: { [zlib.constants.ZSTD_d_windowLogMax]: 23 } }),
  };
  return decoders[coding](bytes);
}

/** A small site: `0.html`, `1.html`, ... each with a text of its own. */
export function pages(count, size = 5000) {
  return Object.fromEntries(Array.from({ length: count }, (_, n) => [`${n}.html`, text(size, n)]));
}

export function encode(bytes, coding) {
  const encoders = {
    br: zlib.brotliCompressSync,
    gzip: zlib.gzipSync,
    deflate: zlib.deflateSync,
    zstd: zlib.zstdCompressSync,
  };
  return encoders[coding](
    bytes,
    coding === 'br' ? { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } } : {},
  );
}

export function decoder(coding) {
  return {
    br: zlib.createBrotliDecompress,
    gzip: zlib.createGunzip,
    deflate: zlib.createInflate,
    zstd: zlib.createZstdDecompress,
  }[coding]();
}
