import { formatTable } from '@bellows/cli/output/table';

/** The races against nginx and Caddy so far, for the table at the end. */
export const summary = [];

export function printTable(title, rows) {
  console.log(`\n${title}\n\n${formatTable(rows)}\n`);
}

export function checkTarget(name, value, { atLeast = -Infinity, atMost = Infinity }) {
  const met = value >= atLeast && value <= atMost;
  const bound = atMost === Infinity ? `at least ${atLeast}` : `at most ${atMost}`;
  console.log(`${met ? 'met   ' : 'MISSED'} ${name}: ${value.toFixed(2)} (${bound})`);
  if (!met) process.exitCode = 1;
}
