import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { execFile } from 'node:child_process';
import { accepting, request } from '../support/client.ts';
import { memoryOf, withChildren } from '../support/processes.ts';
import { printTable } from './report.ts';

export const CONNECTIONS = 32;
const ROUNDS = 5;
const SECONDS = 2;
const MICROSECONDS_A_TICK = 10_000;
const BROWSER = 'gzip, deflate, br, zstd';

/** The first two cores that this process may use: servers run on one, and the load on the other. */
const [serverCore, loadCore] = /Cpus_allowed_list:\s*(.*)/
  .exec(readFileSync('/proc/self/status', 'utf8'))[1]
  .split(',')
  .flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return last > first ? [first, first + 1] : [first];
  });
export const ON_SERVER_CORE = ['taskset', '-c', String(serverCore)];
export const ON_LOAD_CORE = ['taskset', '-c', String(loadCore)];

export async function wrk(port, path, seconds, script, headers = []) {
  const options = [
    '-t1',
    `-c${CONNECTIONS}`,
    '--timeout',
    '10s',
    `-d${seconds}s`,
    '--latency',
    '-H',
    `Accept-Encoding: ${BROWSER}`,
    ...headers.flatMap((line) => ['-H', line]),
    ...(script ? ['-s', script] : []),
  ];
  const [command, ...args] = [...ON_LOAD_CORE, 'wrk', ...options, `http://127.0.0.1:${port}${path}`];
  const { stdout } = await promisify(execFile)(command, args);
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`Requests failed under load:\n${stdout}`);
  const [, count, read, unit] = /(\d+) requests in .*, ([\d.]+)(\w+) read/.exec(stdout);
  const [, p99, timeUnit] = /99%\s+([\d.]+)(\w+)/.exec(stdout);
  return {
    count: Number(count),
    rate: Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)[1]),
    p99: p99 * { us: 0.001, ms: 1, s: 1000 }[timeUnit],
    wireBytes: (read * 1024 ** ['B', 'KB', 'MB', 'GB'].indexOf(unit)) / count,
  };
}

async function checkedResponse({ name, port }, path, isRight) {
  const response = await request(port, path, accepting(BROWSER));
  if (response.status !== 200 || response.coding === 'identity' || !isRight(response.body)) {
    throw new Error(
      `${name} did not send ${path} compressed and right (${response.status}, ${response.coding})`,
    );
  }
  return response;
}

export const median = (runs, field) => runs.map((run) => run[field]).sort((a, b) => a - b)[runs.length >> 1];

/** Microseconds of CPU that a server's processes have used. It tells servers apart where wrk's own core is the limit. */
function cpuOf({ pid }) {
  const ticks = withChildren(pid).flatMap((each) =>
    readFileSync(`/proc/${each}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13),
  );
  return ticks.reduce((sum, each) => sum + Number(each), 0) * MICROSECONDS_A_TICK;
}

/** Loads the servers in turns, prints their medians, and returns them by name. */
export async function race(title, servers, path, isRight, headers) {
  const runs = new Map(servers.map((server) => [server, []]));
  for (const { port } of servers) await wrk(port, path, 2, undefined, headers);
  for (let round = 0; round < ROUNDS; round++) {
    for (const server of servers) {
      const before = cpuOf(server);
      const run = await wrk(server.port, path, SECONDS, undefined, headers);
      const cpu = (cpuOf(server) - before) / run.count;
      const { coding, raw } = await checkedResponse(server, path, isRight);
      // wrk reads no bodies, but their mean size shows whether it got the same ones.
      if (Math.abs(run.wireBytes - raw.length) > 500 + raw.length / 20) {
        throw new Error(
          `${server.name} sent ${run.wireBytes} bytes a response under load, and ${raw.length} alone`,
        );
      }
      runs.get(server).push({ ...run, cpu, coding, bytes: raw.length });
    }
  }
  printTable(title, [
    ['server', 'requests/s', 'CPU µs', 'p99 ms', 'coding', 'bytes', 'MB'],
    ...[...runs].map(([{ name, pid }, all]) => [
      name,
      Math.round(median(all, 'rate')),
      Math.round(median(all, 'cpu')),
      median(all, 'p99').toFixed(1),
      all[0].coding,
      median(all, 'bytes'),
      Math.round(memoryOf(withChildren(pid))),
    ]),
  ]);
  return Object.fromEntries(
    [...runs].map(([{ name }, all]) => [
      name,
      { rate: median(all, 'rate'), p99: median(all, 'p99'), bytes: median(all, 'bytes') },
    ]),
  );
}
