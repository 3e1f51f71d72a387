// Chooses the passages that many pages share, by greedy set cover as in zstd's COVER trainer. Unlike that one, it
// takes no byte that does not recur, so that a dictionary never reveals what a single page holds.

/** Pages are compared by all their runs of this many bytes. Shorter ones gain no more than they cost to send. */
const GRAM = 16;
/** A gram counts only if this many pages have it. */
const MIN_OCCURRENCES = 3;
const MAX_SEGMENT = 4096;
/** What one more match costs a page, as a length. It favours one long passage over several short ones. */
const MATCH_COST = 16;
/** Pages that are made to collide in the hash table cannot make the work grow faster than their size. */
const MAX_PROBES = 64;
const PRIME = 0x01000193;

/** A range of the concatenated pages. */
export interface Segment {
  readonly start: number;
  readonly end: number;
}

/** Here `end` follows the start of the last gram. */
interface Candidate {
  start: number;
  end: number;
  score: number;
}

interface Grams {
  /** For each position, the first position that has the same gram. */
  readonly first: Int32Array;
  /** At such a first position, the number of pages that have the gram. It becomes 0 once the gram is chosen. */
  readonly counts: Uint8Array;
}

/**
 * The segments of `text` that are worth most for each byte, best first, up to `size` bytes. `lengths` are those of the
 * pages that `text` is made of. It needs up to 23 bytes of memory for each byte of text.
 */
export function chooseSegments(text: Buffer, lengths: readonly number[], size: number): Segment[] {
  const grams = countGrams(text, lengths);
  const isCounted = new Uint8Array(text.length);
  const heap = candidatesIn(grams);
  for (const candidate of heap) candidate.score = rescore(candidate, grams, isCounted);
  heap.sort((a, b) => b.score - a.score);

  const chosen: Segment[] = [];
  // Scores only fall, so a candidate that is still first after rescoring is the best.
  for (let room = size, best; room >= GRAM && (best = heap[0])?.score; siftDown(heap)) {
    const before = best.score;
    best.score = rescore(best, grams, isCounted);
    if (best.score < before) continue;
    const { start } = best;
    const end = Math.min(best.end + GRAM - 1, start + room);
    for (const gram of grams.first.subarray(start, best.end)) grams.counts[gram] = 0;
    chosen.push({ start, end });
    room -= end - start;
    best.score = 0;
  }
  return chosen;
}

/** The segments in the order of their pages, which keeps neighbouring passages together. */
export function joinSegments(text: Buffer, segments: readonly Segment[]): Buffer {
  let reached = 0;
  return Buffer.concat(
    segments
      .toSorted((a, b) => a.start - b.start)
      .map(({ start, end }) => text.subarray(Math.max(start, reached), (reached = Math.max(reached, end)))),
  );
}

/** Grams are compared byte by byte, so a hash collision cannot make one look common. */
function countGrams(text: Buffer, lengths: readonly number[]): Grams {
  const bits = Math.ceil(Math.log2(1.5 * text.length + 2));
  const table = new Int32Array(2 ** bits).fill(-1);
  const first = new Int32Array(text.length).map((_, at) => at);
  const counts = new Uint8Array(text.length);
  const lastPage = new Uint8Array(text.length);
  const view = new DataView(text.buffer, text.byteOffset, text.length);
  const firstOf = (at: number): number => {
    let hash = 0;
    for (let word = 0; word < GRAM; word += 4)
      hash = Math.imul((hash ^ (hash >>> 15)) + view.getInt32(at + word, true), PRIME);
    const home = Math.imul(hash, 0x9e3779b1) >>> (32 - bits);
    for (let probe = 0; probe < MAX_PROBES; probe++) {
      const slot = (home + probe) & (table.length - 1);
      const other = table[slot] as number;
      if (other < 0) return (table[slot] = at);
      let word = 0;
      while (word < GRAM && view.getInt32(other + word) === view.getInt32(at + word)) word += 4;
      if (word === GRAM) return other;
    }
    return at;
  };

  let start = 0;
  for (const [index, length] of lengths.entries()) {
    for (let at = start; at + GRAM <= start + length; at++) {
      const gram = (first[at] = firstOf(at));
      if (lastPage[gram] !== index + 1) (counts[gram] as number)++;
      lastPage[gram] = index + 1;
    }
    start += length;
  }
  return { first, counts: counts.map((count) => (count < MIN_OCCURRENCES ? 0 : count)) };
}

/** Every unbroken run of recurring grams. */
function candidatesIn({ first, counts }: Grams): Candidate[] {
  const candidates: Candidate[] = [];
  for (let start = 0, end = 0; start < first.length; start = end = Math.max(end, start + 1)) {
    while (end < first.length && end - start < MAX_SEGMENT && counts[first[end] as number]) end++;
    if (end > start) candidates.push({ start, end, score: 0 });
  }
  return candidates;
}

/** Trims the grams that are chosen already from both ends, and returns the worth of the rest for each byte. */
function rescore(candidate: Candidate, { first, counts }: Grams, isCounted: Uint8Array): number {
  while (candidate.start < candidate.end && !counts[first[candidate.start] as number]) candidate.start++;
  while (candidate.start < candidate.end && !counts[first[candidate.end - 1] as number]) candidate.end--;
  const { start, end } = candidate;
  let worth = 0;
  for (let at = start; at < end; at++) {
    const gram = first[at] as number;
    if (!isCounted[gram]) worth += Math.max(0, (counts[gram] as number) - 1);
    isCounted[gram] = 1;
  }
  for (let at = start; at < end; at++) isCounted[first[at] as number] = 0;
  return worth / (end - start + GRAM - 1 + MATCH_COST);
}

/** Moves the first candidate of a max-heap to its place. */
function siftDown(heap: Candidate[]): void {
  const moved = heap[0] as Candidate;
  let at = 0;
  for (let child = 1; child < heap.length; child = 2 * at + 1) {
    if ((heap[child + 1]?.score ?? -1) > (heap[child] as Candidate).score) child++;
    if ((heap[child] as Candidate).score <= moved.score) break;
    heap[at] = heap[child] as Candidate;
    at = child;
  }
  heap[at] = moved;
}
