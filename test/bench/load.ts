// The load generators: wrk for HTTP/1.1, and h2load for HTTP/2.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { folder } from '../support/folder.ts';
import { BROWSER_HEADERS, COOKIE } from './browser.ts';

export const CONNECTIONS = 32;
export const HEADERS = [...BROWSER_HEADERS, COOKIE];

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

async function onLoadCore(args) {
  const [command, ...rest] = [...ON_LOAD_CORE, ...args];
  return (await promisify(execFile)(command, rest)).stdout;
}

/** The text of a request after its target, as a Lua string. */
export const luaRequestEnd = (headers = HEADERS, connection = 'keep-alive') =>
  JSON.stringify(
    [' HTTP/1.1', 'Host: 127.0.0.1', `Connection: ${connection}`, ...headers, '', ''].join('\r\n'),
  );

export const luaFile = (source) => join(folder({ 'load.lua': source }), 'load.lua');

/** A wrk script that asks for the paths in turn. `pause` is each connection's wait between requests, in ms. */
export function inTurn(paths, { headersFor = () => HEADERS, connection, pause } = {}) {
  const requests = paths.map((path) => `"GET ${path}" .. ${luaRequestEnd(headersFor(path), connection)}`);
  return luaFile(`local all, n = { ${requests.join(',\n')} }, 0
    request = function() n = n % #all + 1 return all[n] end
    ${pause ? `delay = function() return math.random(${pause / 2}, ${1.5 * pause}) end` : ''}`);
}

export async function wrk(port, script, seconds, connections = CONNECTIONS) {
  const options = `-t1 -c${connections} --timeout 10s -d${seconds}s --latency`.split(' ');
  const stdout = await onLoadCore(['wrk', ...options, '-s', script, `http://127.0.0.1:${port}/`]);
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

/** As many requests in flight as with wrk, on four connections. h2load reports no percentiles. */
export async function h2load(port, paths, seconds) {
  const stdout = await onLoadCore([
    ...`h2load -t1 -c4 -m${CONNECTIONS / 4} -D${seconds}`.split(' '),
    ...HEADERS.flatMap((line) => ['-H', line]),
    ...paths.map((path) => `https://127.0.0.1:${port}${path}`),
  ]);
  if (
    !/protocol: h2\b/.test(stdout) ||
    !/ 0 failed, 0 errored/.test(stdout) ||
    !/ 0 3xx, 0 4xx, 0 5xx/.test(stdout)
  )
    throw new Error(`Requests failed under load:\n${stdout}`);
  const count = Number(/(\d+) succeeded/.exec(stdout)[1]);
  return { count, rate: count / seconds, p99: NaN, wireBytes: /\((\d+)\) total/.exec(stdout)[1] / count };
}
