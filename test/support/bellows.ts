// Drives the built command as a user would.
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { request } from './client.ts';
import { DOWNLOADS } from './debian.ts';
import { folder, write } from './folder.ts';
import { childrenOf, launch } from './processes.ts';
import { until } from './until.ts';

export const CHECKOUT = join(import.meta.dirname, '../..');
export const COMMAND = [process.execPath, join(CHECKOUT, 'dist/bellows.js')];

/** Variables for each server, filled in by scenario-setup.ts. A test drops one by setting it to undefined in `env`. */
export const scenarioDefaults = { always: {}, withRedis: {} };

/** `settings` becomes a bellows.yaml in the working directory. `preload` is a module that each process loads first. */
export function start(args, { settings, env, command = COMMAND, cwd, preload } = {}) {
  const flags = preload ? ['--import', preload] : [];
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('BELLOWS_'));
  return launch(command[0], [...flags, ...command.slice(1), ...args.map(String)], {
    cwd: cwd ?? folder(settings ? { 'bellows.yaml': stringify(settings) } : {}),
    env: {
      ...Object.fromEntries(inherited),
      XDG_CACHE_HOME: folder(),
      NODE_COMPILE_CACHE: join(DOWNLOADS, 'compiled'),
      ...env,
    },
  });
}

export const run = (args, options) => start(args, options).ended;

/** Sums the series of a metric whose labels include `labels`. */
export function sumOf(exposition, name, labels = {}) {
  const wanted = Object.entries(labels).map(([label, value]) => `${label}="${value}"`);
  return exposition
    .split('\n')
    .filter((line) => line.split(/[{ ]/)[0] === name && wanted.every((label) => line.includes(label)))
    .reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(' '))), 0);
}

const live = new Set();

/** Stops every server that was started without `keep`. For `afterEach`. */
export const stopServers = () => Promise.all([...live].map((server) => server.stop()));

/**
 * Starts `bellows serve` on free ports, with one worker unless told otherwise.
 * With `fakeClock`, `advanceClock(ms)` moves the clock of its HTTP workers and its background process forward.
 */
export async function serve(
  root,
  { args = [], cacheDir = folder(), workers = 1, port = 0, keep, fakeClock, ...options } = {},
) {
  const clock = fakeClock ? createClock() : undefined;
  const hasRedis = args.includes('--redis') || options.settings?.redis?.url;
  const defaults = { ...scenarioDefaults.always, ...(hasRedis && scenarioDefaults.withRedis) };
  const ports = ['--port', port, '--admin-port', 0];
  const where = root === undefined ? [] : [root];
  const started = start(
    [
      'serve',
      ...where,
      ...ports,
      ...(workers ? ['--workers', workers] : []),
      '--cache-dir',
      cacheDir,
      ...args,
    ],
    { preload: clock?.preload, ...options, env: { ...defaults, ...clock?.env, ...options.env } },
  );
  const server = await attach(started);
  if (!keep) live.add(server);
  if (clock)
    server.advanceClock = async (ms) => {
      clock.advance(ms);
      await server.admin('/metrics');
    };
  return Object.assign(server, { cacheDir });
}

/** The test's side of clock.js. */
function createClock() {
  const home = folder({ skipped: '0' });
  let skipped = 0;
  return {
    preload: import.meta.resolve('./clock.js'),
    env: { FAKE_CLOCK_FILE: join(home, 'skipped') },
    advance(ms) {
      write(home, { next: String((skipped += ms)) });
      renameSync(join(home, 'next'), join(home, 'skipped'));
    },
  };
}

export async function worker(url, options) {
  const started = await attach(start(['worker', '--redis', url, '--admin-port', 0], options));
  live.add(started);
  return started;
}

export async function attach({ child, output, ended }, timeout = 60_000) {
  const logs = () =>
    output.stdout
      .split('\n')
      .slice(0, -1)
      .filter((line) => line.startsWith('{'))
      .map((line) => JSON.parse(line));
  await until(() => logs().some((line) => line.adminUrl) || child.exitCode !== null, timeout);
  const ready = logs().find((line) => line.adminUrl);
  if (!ready) throw new Error(`Bellows did not start:\n${output.stdout}${output.stderr}`);
  const [port, adminPort] = [ready.url, ready.adminUrl].map((url) => url && Number(new URL(url).port));

  const server = {
    port,
    adminPort,
    pid: ready.pid,
    output,
    ended,
    logs,
    get: (path, headers, options) => request(port, path, headers, options),
    admin: (path, headers, options) => request(adminPort, path, headers, options),
    api: async (name, method) => JSON.parse((await server.admin(`/api/${name}`, {}, { method })).body),
    metric: async (name, labels) => sumOf(String((await server.admin('/metrics')).body), name, labels),
    compressions: (mode) => server.metric('bellows_compressions_total', { mode }),
    outcomes: (outcome) => server.metric('bellows_requests_total', { outcome }),
    /** Waits until this many background jobs have ended, and none is left. */
    afterJobs: (count) =>
      until(async () => {
        const exposition = String((await server.admin('/metrics')).body);
        return (
          sumOf(exposition, 'bellows_jobs_total') >= count && sumOf(exposition, 'bellows_queue_jobs') === 0
        );
      }),
    children: (role) => childrenOf(ready.pid).filter(({ command }) => command.includes(`${role}-process`)),
    stop() {
      live.delete(server);
      child.kill('SIGTERM');
      return ended;
    },
  };
  return server;
}
