import { createHash } from 'node:crypto';

/**
 * A URL's places in the journal's tables: one mark, and three times. A change writes all three and the oldest counts,
 * so that other URLs' changes are hardly ever taken for its own.
 */
export function slotsOf(url: string, marks: number, times: number): { mark: number; times: number[] } {
  const hash = createHash('sha256').update(url).digest();
  return { mark: hash.readUInt32BE() % marks, times: [4, 8, 12].map((at) => hash.readUInt32BE(at) % times) };
}
