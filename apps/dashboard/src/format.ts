export function bytes(count: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, count)) / 3));
  return `${Number((count / 1000 ** power).toFixed(power === 0 ? 0 : 1))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export const number = (count: number): string =>
  count.toLocaleString('en-US', { maximumFractionDigits: count < 10 ? 1 : 0 });

/** A share that is not zero never shows as 0%. */
export const percent = (ratio: number): string =>
  ratio > 0 && ratio < 0.0005 ? '<0.1%' : `${Number((100 * ratio).toFixed(1))}%`;

export const counted = (count: number, noun: string): string =>
  `${number(count)} ${noun}${count === 1 ? '' : 's'}`;

export function duration(seconds: number): string {
  const rounded = Number(seconds.toPrecision(2));
  return rounded < 1 ? `${Number((1000 * rounded).toPrecision(2))} ms` : `${rounded} s`;
}

export const clock = (date: Date): string => date.toLocaleTimeString('en-GB');

export const dateAndTime = (date: Date): string =>
  date.toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'short' });

/** The date is left out if it is today's. */
export const moment = (date: Date): string =>
  date.toDateString() === new Date().toDateString() ? clock(date) : dateAndTime(date);
