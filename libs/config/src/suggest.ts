import { distance } from 'fastest-levenshtein';

/** The candidate that `typed` most likely meant, ignoring letter case and separators. */
export function suggest(typed: string, candidates: readonly string[]): string | undefined {
  const plain = (word: string): string => word.toLowerCase().replace(/[-_. ]/g, '');
  const letters = (word: string): string => [...word].sort().join('');
  const word = plain(typed);
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(word.length / 4)) + 1;
  for (const candidate of candidates) {
    const edits = distance(word, plain(candidate));
    // A transposition counts as two edits, but is a likelier typo than any single edit.
    const apart = edits === 2 && letters(word) === letters(plain(candidate)) ? 0.5 : edits;
    if (apart < bestDistance && apart < word.length) [best, bestDistance] = [candidate, apart];
  }
  return best;
}
