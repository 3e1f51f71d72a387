import { UserError } from './user-error.ts';

export const DAY = 86_400_000;
const SIZE_PREFIXES = 'kmgt';
const TIME_UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|millis|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, DAY],
  [/^(w|weeks?)$/, 7 * DAY],
  [/^months?$/, 30 * DAY],
  [/^(y|years?)$/, 365 * DAY],
];
/** Node's timers fire at once when given more than 2³¹ ms, a little under 25 days. */
const LONGEST_TIME = 24 * DAY;

/** Bytes. `kB`, `MB`, ... count in thousands; `KiB`, `MiB`, ... and nginx's bare `k`, `m`, ... in 1,024s. */
export function parseSize(text: string): number {
  const match = /^(\d+(?:\.\d+)?|\.\d+)\s*(?:([kmgt])(ib?|b)?|b|bytes?)?$/.exec(text.trim().toLowerCase());
  if (!match)
    throw new UserError(`${JSON.stringify(text)} is not a size. Write it like 300, 95MB or 1.5 GiB`);
  const [, amount, prefix, suffix] = match;
  const power = prefix === undefined ? 0 : SIZE_PREFIXES.indexOf(prefix) + 1;
  const bytes = Math.round(Number(amount) * (suffix === 'b' ? 1000 : 1024) ** power);
  if (!Number.isSafeInteger(bytes)) throw new UserError(`${JSON.stringify(text)} is too large`);
  return bytes;
}

/** Milliseconds. A bare number other than 0 is refused: servers disagree on its unit. */
export function parseTime(text: string, longest = LONGEST_TIME): number {
  const clean = text.trim().toLowerCase();
  if (clean === '0') return 0;
  const invalid = new UserError(
    `${JSON.stringify(text)} is not a time. Write it with a unit, like 50ms, 30s or 1h30m`,
  );
  const part = /(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)\s*/y;
  let total = 0;
  do {
    const [, amount, name = ''] = part.exec(clean) ?? [];
    const unit = TIME_UNITS.find(([pattern]) => pattern.test(name));
    if (!unit) throw invalid;
    total += Number(amount) * unit[1];
  } while (part.lastIndex < clean.length);
  if (total > longest)
    throw new UserError(`${JSON.stringify(text)} is too long. The most is ${longest / DAY}d`);
  return total < 1 ? total : Math.round(total);
}

export function formatSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  if (power === 0) return `${bytes} B`;
  return `${(bytes / 1000 ** power).toFixed(1)} ${'kMGT'.charAt(power - 1)}B`;
}
