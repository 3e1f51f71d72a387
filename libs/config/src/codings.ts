/**
 * Every content coding, with its range of levels and its defaults. The order breaks ties between codings with the
 * same q-value when none is stored yet. `libs/codec` has the codec for each.
 */
export const CODING_LEVELS = {
  br: { min: 0, max: 11, quick: 4, busy: 2, best: 11, large: 5 },
  zstd: { min: 1, max: 22, quick: 7, busy: 2, best: 19, large: 9 },
  gzip: { min: 1, max: 9, quick: 6, busy: 3, best: 9, large: 6 },
  deflate: { min: 1, max: 9, quick: 6, busy: 3, best: 9, large: 6 },
};

export type Coding = keyof typeof CODING_LEVELS;

export const CODINGS = Object.keys(CODING_LEVELS) as readonly Coding[];

export function isCoding(name: unknown): name is Coding {
  return CODINGS.includes(name as Coding);
}
