import { readFileSync } from 'node:fs';
import { memoryOf, withChildren } from '../support/processes.ts';
import { printTable } from './report.ts';

const MICROSECONDS_A_TICK = 10_000;

/** `--quick` lowers it. */
export const effort = { rounds: 15 };

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
export const medianOf = (runs, field) => median(runs.map((run) => run[field]));

/** Microseconds of CPU that a server's processes have used. It tells servers apart where the load's core is the limit. */
function cpuOf(pids) {
  const ticks = pids.flatMap((pid) =>
    readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 15),
  );
  return ticks.reduce((sum, each) => sum + Number(each), 0) * MICROSECONDS_A_TICK;
}

/**
 * Loads the servers in turns of one second, and prints their medians. `sample` fetches one response, checks it, and
 * resolves to its coding and the length of its body. Returns each server's runs by name.
 */
export async function race(title, servers, { load, sample, rounds = effort.rounds, warmUp = 2 }) {
  const runs = new Map(servers.map((server) => [server, []]));
  for (const server of servers) await load(server, warmUp);
  for (let round = 0; round < rounds; round++) {
    for (const server of round % 2 ? servers.toReversed() : servers) {
      const before = cpuOf(withChildren(server.pid));
      const run = await load(server, 1);
      const cpu = (cpuOf(withChildren(server.pid)) - before) / run.count;
      const { coding, bytes } = await sample(server);
      // The load generators read no bodies, but the mean size shows whether they got the same ones.
      if (Math.abs(run.wireBytes - bytes) > 600 + bytes / 6)
        throw new Error(
          `${server.name} sent ${run.wireBytes} bytes a response under load, and ${bytes} alone`,
        );
      runs.get(server).push({ ...run, cpu, coding, bytes });
    }
  }
  printTable(title, [
    ['server', 'requests/s', 'CPU µs', 'p99 ms', 'coding', 'bytes', 'MB'],
    ...[...runs].map(([{ name, pid }, all]) => [
      name,
      Math.round(medianOf(all, 'rate')),
      Math.round(medianOf(all, 'cpu')),
      Number.isNaN(all[0].p99) ? '' : medianOf(all, 'p99').toFixed(1),
      all[0].coding,
      medianOf(all, 'bytes'),
      Math.round(memoryOf(withChildren(pid))),
    ]),
  ]);
  return Object.fromEntries([...runs].map(([{ name }, all]) => [name, all]));
}

/** The median of the rounds' ratios, which cancels a machine's slow changes of speed. */
export const ratioOf = (ours, theirs, field = 'rate') =>
  median(ours.map((run, round) => run[field] / theirs[round][field]));
