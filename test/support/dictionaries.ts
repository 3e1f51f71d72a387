// A client's side of RFC 9842, and pages that share a design.
import { createHash } from 'node:crypto';
import { brotliDecompressSync, zstdDecompressSync } from 'node:zlib';
import { accepting } from './client.ts';
import { decode, text } from './data.ts';

export const digest = (bytes) => createHash('sha256').update(bytes).digest();

/** The request headers of a client that holds `bytes` as a dictionary. */
export const holding = (bytes, codings = 'br, dcb, dcz', more = {}) =>
  accepting(codings, { 'available-dictionary': `:${digest(bytes).toString('base64')}:`, ...more });

/** The path of the dictionary that a response announces. */
export const announced = ({ headers }) => /<([^>]+)>; rel="compression-dictionary"/.exec(headers.link)?.[1];

export function decodeWith(dictionary, bytes, coding = 'identity') {
  if (coding === 'dcb') return brotliDecompressSync(bytes.subarray(36), { dictionary });
  return coding === 'dcz' ? zstdDecompressSync(bytes.subarray(40), { dictionary }) : decode(bytes, coding);
}

/** A page with a text of its own, between a header and a footer that all pages of its `design` have. */
export const designedPage = (name, design = 'first', extra = '') =>
  `<!doctype html><nav>${text(2500, `${design} nav`)}</nav>${extra}<main>${text(800, name)}</main><footer>${text(1000, `${design} footer`)}</footer>`;

export const designedPages = (count, { prefix = '', design, extra } = {}) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, n) => [`${prefix}${n}.html`, designedPage(prefix + n, design, extra)]),
  );
