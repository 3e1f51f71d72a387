import { join } from 'node:path';
import { run } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { memoryOf } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { CONNECTIONS, median, wrk } from './load.ts';
import { checkTarget, checkWorkerMemory, printTable } from './report.ts';
import { bellows } from './servers.ts';

const HOT = 1000;
/** A memory tier that holds a variant of each of the 100,000 files, which the default does not. */
const ROOMY = '160MB';
/** Four variants a file, in 4 KiB blocks. */
const CACHE = ['--cache-size', '2GB'];

const nameOf = (n) => `${Math.floor(n / 100)}/${n}.html`;
const script = (next, more = '') =>
  join(
    folder({
      'paths.lua': `local n = 0
        request = function() n = ${next}
        return wrk.format(nil, "/" .. math.floor(n / 100) .. "/" .. n .. ".html") end
        ${more}`,
    }),
    'paths.lua',
  );
const atRandom = (count, seed) => script(`math.random(0, ${count - 1})`, `math.randomseed(${seed})`);

/** Asks for every file once, and returns the rate. The worker then holds a record of each. */
async function touchAll({ server, count }) {
  // wrk has no limit but time, and prints its results on an interrupt.
  const interrupt = `local ffi, left = require("ffi"), ${count + CONNECTIONS}
    ffi.cdef("int getpid(); int kill(int, int);")
    response = function() left = left - 1; if left == 0 then ffi.C.kill(ffi.C.getpid(), 2) end end`;
  const pass = await wrk(server.port, '/', 300, script(`(n + 7919) % ${count}`, interrupt));
  if (pass.count < count) throw new Error(`Only ${pass.count} of ${count} files were asked for`);
  return pass.rate;
}

async function warm(count) {
  const [root, cacheDir] = [folder(), folder()];
  for (let n = 0; n < count; n++) write(root, { [nameOf(n)]: text(1000, n) });
  const { code, stdout, stderr } = await run(['warm', root, '--cache-dir', cacheDir, ...CACHE, '--json']);
  if (code !== 0) throw new Error(stderr);
  return { count, root, cacheDir, seconds: JSON.parse(stdout).seconds };
}

async function start(warmed, memory) {
  const { count, root, cacheDir } = warmed;
  const startedAt = performance.now();
  const server = await bellows(root, { cacheDir, args: CACHE, settings: memory && { cache: { memory } } });
  const ready = (performance.now() - startedAt) / 1000;
  const last = await server.get(`/${nameOf(count - 1)}`, accepting('br'));
  if (!last.body.equals(text(1000, count - 1)) || (await server.outcomes('hit')) !== 1)
    throw new Error('The first request was no hit');
  // Its own pass over the files finds them all stored.
  await until(async () => (await server.metric('bellows_queue_jobs')) > 0, 300_000);
  await until(async () => (await server.metric('bellows_queue_jobs')) === 0, 600_000);
  return { ...warmed, memory, server, ready, hot: [], all: [] };
}

export async function benchScale() {
  const [few, many] = [await warm(10_000), await warm(100_000)];
  const sites = [await start(few), await start(many), await start(many, ROOMY)];
  for (const site of sites) site.first = await touchAll(site);
  for (const kind of ['hot', 'all']) {
    for (let round = 0; round < 7; round++)
      for (const site of sites)
        site[kind].push(
          await wrk(site.server.port, '/', 3, atRandom(kind === 'hot' ? HOT : site.count, round)),
        );
  }
  const peak = ({ server }, role) => Math.round(memoryOf([server.children(role)[0].pid], 'VmHWM'));
  printTable('Sites of 1 kB files', [
    [
      'files',
      'cache.memory',
      'warm-up s',
      'ready s',
      'first requests/s',
      `over ${HOT}`,
      'over all',
      'worker MB',
      'background MB',
    ],
    ...sites.map((site) => [
      site.count,
      site.memory ?? 'default',
      site.seconds.toFixed(0),
      site.ready.toFixed(1),
      Math.round(site.first),
      ...['hot', 'all'].map((kind) => Math.round(median(site[kind], 'rate'))),
      peak(site, 'http'),
      peak(site, 'background'),
    ]),
  ]);
  const [small, large] = sites;
  for (const [kind, files] of Object.entries({ hot: `${HOT} files`, all: 'all files' })) {
    const ratio = median(large[kind], 'rate') / median(small[kind], 'rate');
    checkTarget(`warm rate over ${files}, large against small`, ratio, { atLeast: 0.9 });
  }
  checkTarget('seconds until ready', large.ready, { atMost: 2 });
  checkTarget(
    'warm-up time for each file, large against small',
    large.seconds / large.count / (small.seconds / small.count),
    { atMost: 1.3 },
  );
  checkWorkerMemory(large.server, 'loaded');
  await Promise.all(sites.map(({ server }) => server.stop()));
}
