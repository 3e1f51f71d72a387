// A site of 100,000 files against one of 10,000, both with the default settings.
import { run } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { memoryOf } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { CONNECTIONS, luaFile, luaRequestEnd, wrk } from './load.ts';
import { race, ratioOf } from './race.ts';
import { checkTarget, printTable } from './report.ts';
import { sampleOf } from './sample.ts';
import { bellows, stopAll } from './servers.ts';

const nameOf = (n) => `${Math.floor(n / 100)}/${n}.html`;
const script = (next, more = '') =>
  luaFile(`local n = 0
    request = function() n = ${next}
    return "GET /" .. math.floor(n / 100) .. "/" .. n .. ".html" .. ${luaRequestEnd()} end
    ${more}`);
const atRandom = (count, seed) => script(`math.random(0, ${count - 1})`, `math.randomseed(${seed})`);

/** Asks for every file once, and returns the rate. */
async function touchAll({ port, count }) {
  // wrk has no limit but time, and prints its results on an interrupt.
  const interrupt = `local ffi, left = require("ffi"), ${count + CONNECTIONS}
    ffi.cdef("int getpid(); int kill(int, int);")
    response = function() left = left - 1; if left == 0 then ffi.C.kill(ffi.C.getpid(), 2) end end`;
  const pass = await wrk(port, script(`(n + 7919) % ${count}`, interrupt), 300);
  if (pass.count < count) throw new Error(`Only ${pass.count} of ${count} files were asked for`);
  return pass.rate;
}

async function start(count) {
  const [root, cacheDir] = [folder(), folder()];
  for (let n = 0; n < count; n++) write(root, { [nameOf(n)]: text(1000, n) });
  // It fails for the large site, whose four variants a file do not all fit in the default `cache.size`.
  await run(['warm', root, '--cache-dir', cacheDir]);
  const startedAt = performance.now();
  const server = await bellows(root, { cacheDir, name: `${count} files` });
  const ready = (performance.now() - startedAt) / 1000;
  await server.get(`/${nameOf(count - 1)}`, accepting('br'));
  if ((await server.outcomes('hit')) !== 1) throw new Error('The first request was no hit');
  // Its own pass over the files.
  await until(async () => (await server.metric('bellows_queue_jobs')) > 0, 300_000);
  await until(async () => (await server.metric('bellows_queue_jobs')) === 0, 600_000);
  return Object.assign(server, { count, ready });
}

export async function benchScale() {
  const sites = [await start(10_000), await start(100_000)];
  for (const site of sites) {
    site.first = await touchAll(site);
    await touchAll(site);
    // The variants that those requests queued.
    await until(async () => (await site.metric('bellows_queue_jobs')) === 0, 600_000);
  }
  let seed = 0;
  const [small, large] = Object.values(
    await race('Files of 1 kB, asked for at random', sites, {
      load: ({ port, count }, seconds) => wrk(port, atRandom(count, ++seed), seconds),
      sample: sampleOf(`/${nameOf(7)}`, (body) => body.equals(text(1000, 7))),
    }),
  );
  printTable('The same sites', [
    ['files', 'ready s', 'first requests/s', "worker's peak MB"],
    ...sites.map((site) => [
      site.count,
      site.ready.toFixed(1),
      Math.round(site.first),
      Math.round(memoryOf([site.children('http')[0].pid], 'VmHWM')),
    ]),
  ]);
  checkTarget('rate, large against small', ratioOf(large, small), { atLeast: 0.8 });
  checkTarget('seconds until ready', sites[1].ready, { atMost: 2 });
  await stopAll(sites);
}
