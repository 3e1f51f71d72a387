export function bytes(count: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, count)) / 3));
  return `${Number((count / 1000 ** power).toFixed(power === 0 ? 0 : 1))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export const number = (count: number): string =>
  count.toLocaleString('en-US', { maximumFractionDigits: count < 10 ? 1 : 0 });

export const percent = (ratio: number): string => `${Number((100 * ratio).toFixed(1))}%`;
