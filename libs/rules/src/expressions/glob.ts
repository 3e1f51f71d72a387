const ITEM = /\[[!^]?\]?[^\]]*\]|\\.|./gs;
const MAX_STEPS = 500_000;

function matchesItem(item: string, character: string): boolean {
  if (item.length <= 2) return item === '?' || item.at(-1) === character;
  const isNegated = item[1] === '!' || item[1] === '^';
  const ranges = item.slice(isNegated ? 2 : 1, -1).match(/.-.|./gs) ?? [];
  return (
    ranges.some((range) => character >= range.charAt(0) && character <= (range.at(-1) as string)) !==
    isNegated
  );
}

/**
 * Matches `*`, `?` and `[a-z]`. The glob may come from a request, so it is not made a regular expression: only the
 * last `*` is ever retried.
 */
export function matchesGlob(text: string, glob: string): boolean {
  const items = glob.match(ITEM) ?? [];
  let [at, item, star, starAt] = [0, 0, -1, 0];
  for (let steps = 0; at < text.length; steps++) {
    if (steps > MAX_STEPS) throw new Error('a wildcard match took too long');
    if (items[item] === '*') [star, starAt] = [item++, at];
    else if (item < items.length && matchesItem(items[item] as string, text.charAt(at)))
      [at, item] = [at + 1, item + 1];
    else if (star === -1) return false;
    else [at, item] = [++starAt, star + 1];
  }
  return items.slice(item).every((rest) => rest === '*');
}
