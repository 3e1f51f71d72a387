import { formatTable } from '@bellows/cli/output/table';
import { memoryOf } from '../support/processes.ts';

export function printTable(title, rows) {
  console.log(`\n${title}\n\n${formatTable(rows)}\n`);
}

export function checkTarget(name, value, { atLeast = -Infinity, atMost = Infinity }) {
  const met = value >= atLeast && value <= atMost;
  const bound = atMost === Infinity ? `at least ${atLeast}` : `at most ${atMost}`;
  console.log(`${met ? 'met   ' : 'MISSED'} ${name}: ${value.toFixed(2)} (${bound})`);
  if (!met) process.exitCode = 1;
}

/** Loaded, it may also hold its cache budget of 64 MiB. */
export function checkWorkerMemory(server, state) {
  const pids = server.children('http').map(({ pid }) => pid);
  if (state === 'idle') checkTarget('MB of an idle worker', memoryOf(pids), { atMost: 100 });
  else checkTarget("MB at a loaded worker's peak", memoryOf(pids, 'VmHWM'), { atMost: 267 });
}
