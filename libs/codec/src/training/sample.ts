/** These bound a training's time and memory. Of a larger page, the start and the end are used. Counts of pages must fit in a byte. */
export const SAMPLE = { minPages: 6, maxPages: 255, pageBytes: 48 * 1024, bytes: 5 * 1024 * 1024 };

/** The part of a page that training reads. It is a copy. */
export function excerptOf(page: Buffer): Buffer {
  const head = 0.75 * SAMPLE.pageBytes;
  const tailStart = Math.max(head, page.length - (SAMPLE.pageBytes - head));
  return Buffer.concat([page.subarray(0, head), page.subarray(tailStart)]);
}
