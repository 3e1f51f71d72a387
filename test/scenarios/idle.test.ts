import { mkdirSync, renameSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { pages, text } from '../support/data.ts';
import { entriesIn, folder, write } from '../support/folder.ts';
import { until } from '../support/until.ts';

const settings = { background: { idleTimeout: '100ms', rescan: '100ms' } };
const untilIdle = (server) => until(() => server.children('background').length === 0);
const diskBytes = (server) => server.metric('bellows_cache_bytes', { tier: 'disk' });

async function idleServer(root, jobs, args) {
  const server = await serve(root, { settings, args });
  await server.afterJobs(jobs);
  await untilIdle(server);
  return server;
}

describe('an idle node @slow', () => {
  afterEach(stopServers);

  it('stops its background process, keeps its gauges, and saves the order of use itself', async () => {
    const server = await idleServer(folder(pages(2)), 8);
    expect(await diskBytes(server)).to.be.above(0);
    expect(await server.metric('bellows_cache_budget_bytes', { tier: 'disk' })).to.equal(512e6);
    const timeOf = (path) => statSync(path).mtimeMs;
    const lastWrite = Math.max(...entriesIn(server.cacheDir).map(timeOf));
    expect((await server.get('/0.html', accepting('gzip'))).coding).to.equal('gzip');
    expect([
      await server.outcomes('hit'),
      await server.metric('bellows_process_restarts_total'),
    ]).to.deep.equal([1, 0]);
    expect(server.children('background')).to.deep.equal([]);
    expect((await server.stop()).code).to.equal(0);
    const used = entriesIn(server.cacheDir).filter((path) => timeOf(path) > lastWrite);
    expect(used.map((path) => path.split('-').at(-2))).to.deep.equal(['gzip']);
  });

  it('still warms a changed file, a file in a new or an empty folder, and a swapped root', async () => {
    const [first, second, links] = [folder(pages(1)), folder({ 'b.html': text(5000, 'b') }), folder()];
    mkdirSync(join(first, 'empty'));
    symlinkSync(first, join(links, 'current'));
    symlinkSync(second, join(links, 'next'));
    const server = await idleServer(join(links, 'current'), 4);
    const changes = [
      () => write(first, { '0.html': text(5000, 'changed') }),
      () => write(first, { 'empty/new/a.html': text(5000, 'a') }),
      () => renameSync(join(links, 'next'), join(links, 'current')),
    ];
    for (const [index, change] of changes.entries()) {
      await untilIdle(server);
      change();
      await server.afterJobs(8 + 4 * index);
    }
    expect(await server.compressions('background')).to.equal(16);
  });

  it('starts the process for a miss, a purge and a warm-up', async () => {
    const server = await idleServer(folder(pages(2)), 0, ['--no-warm']);
    await server.get('/0.html', accepting('br'));
    await server.afterJobs(1);
    await untilIdle(server);
    expect(await server.api('purge', 'POST')).to.deep.equal({ removed: 1 });
    await untilIdle(server);
    await server.api('warm', 'POST');
    await server.afterJobs(9);
    expect(entriesIn(server.cacheDir)).to.have.length(8);
  });

  it('stays empty after a purge, and builds only what is then asked for', async () => {
    const server = await idleServer(folder(pages(2)), 8);
    expect(await server.api('purge', 'POST')).to.deep.equal({ removed: 8 });
    await untilIdle(server);
    await server.get('/0.html', accepting('br'));
    await server.afterJobs(9);
    await untilIdle(server);
    expect(entriesIn(server.cacheDir)).to.have.length(1);
  });

  it('counts what another process writes to its cache folder', async () => {
    const server = await idleServer(folder(), 0);
    await run(['warm', folder(pages(1)), '--cache-dir', server.cacheDir]);
    await until(async () => (await diskBytes(server)) === 4 * 4096);
  });
});
