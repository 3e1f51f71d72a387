// HTTP dates (RFC 9110 §5.6.7). `Date.parse` is not used, since it takes almost anything.
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const TIME = '(?<hour>[01]\\d|2[0-3]):(?<minute>[0-5]\\d):(?<second>[0-5]\\d|60)';
const DAY_NAME = '(?:mon|tue|wed|thu|fri|sat|sun)';
/** IMF-fixdate and RFC 850's form, which PHP mixes, and asctime. RFC 9111 §4.2 asks to ignore letter case. */
const FORMS = [
  `${DAY_NAME}(?:[a-z]{0,3}day)?, (?<day>\\d\\d)[ -](?<month>[a-z]{3})[ -](?<year>\\d{4}|(?<=-)\\d\\d) ${TIME} GMT`,
  `${DAY_NAME} (?<month>[a-z]{3}) (?<day>[ \\d]\\d) ${TIME} (?<year>\\d{4})`,
].map((form) => new RegExp(`^${form}$`, 'i'));

/** Returns milliseconds since the epoch, or NaN for an invalid date, which makes every comparison false. */
export function parseHttpDate(field: string | undefined, now?: number): number {
  if (field === undefined) return NaN;
  const parts = (FORMS[0]?.exec(field) ?? FORMS[1]?.exec(field))?.groups;
  if (!parts) return NaN;
  const month = MONTHS.indexOf(parts.month?.toLowerCase() ?? '');
  const year = parts.year?.length === 2 ? fullYear(Number(parts.year), now) : Number(parts.year);
  const midnight = new Date(Date.UTC(year, month, Number(parts.day)));
  // A day that the month does not have would roll over into another.
  if (midnight.getUTCMonth() !== month) return NaN;
  return (
    midnight.getTime() + 1000 * (3600 * Number(parts.hour) + 60 * Number(parts.minute) + Number(parts.second))
  );
}

/** The latest year with these last two digits that is at most 50 years ahead. */
function fullYear(digits: number, now = Date.now()): number {
  const latest = new Date(now).getUTCFullYear() + 50;
  return latest - ((latest - digits) % 100);
}
