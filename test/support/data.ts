import { createCipheriv, createHash } from 'node:crypto';
import zlib from 'node:zlib';

export const CODINGS = ['br', 'zstd', 'gzip', 'deflate'];

/** Bytes that do not compress, the same for the same seed. */
export function noise(size, seed = 'noise') {
  const key = createHash('sha256').update(String(seed)).digest();
  return createCipheriv('aes-256-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(size));
}

const WORDS = Array.from({ length: 256 }, (_, index) =>
  Buffer.from(`${noise(2 + (index % 4), index).toString('hex')} `),
);

/** Text that compresses about as prose does, the same for the same seed. */
export function text(size, seed = 'text') {
  const [picks, bytes] = [noise(Math.ceil(size / 4), seed), Buffer.alloc(size)];
  for (let at = 0, count = 0; at < size; count++) {
    const word = WORDS[(picks[count] * picks[count]) >> 8];
    for (let index = 0; index < word.length && at < size; index++) bytes[at++] = word[index];
  }
  return bytes;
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

/** Choices that are the same for the same seed. */
export function seeded(seed) {
  const bytes = noise(1 << 22, seed);
  let at = 0;
  const below = (limit) => bytes.readUInt16LE((at = (at + 2) % bytes.length)) % limit;
  return {
    below,
    pick: (items) => items[below(items.length)],
    chance: (share) => below(1000) < 1000 * share,
  };
}
