import { statSync } from 'node:fs';
import { Agent } from 'node:http';
import { expect } from 'chai';
import { sha256 } from '@bellows/files';
import { run, serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { text } from '../support/data.ts';
import { entriesIn, folder } from '../support/folder.ts';
import { until } from '../support/until.ts';

const off = { enabled: false };
const settings = { compression: { br: off, zstd: off, deflate: off } };
/** Each file's gzip variant takes one 4 KiB block. */
const site = (count, seed = '') =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`${n}.txt`, text(5000, seed + n)]));
const roomFor = (entries) => ['--cache-size', `${entries * 4}KiB`];

function stored(cacheDir, files) {
  const entries = entriesIn(cacheDir).join();
  return Object.keys(files).filter((name) => entries.includes(sha256(files[name])));
}

describe('the budgets @slow', () => {
  afterEach(stopServers);

  it('evicts the least recently used, across workers and restarts, counting hits in memory as use @slow', async () => {
    const files = site(5);
    const [root, cacheDir] = [folder(files), folder()];
    const start = () => serve(root, { cacheDir, settings, workers: 2, args: ['--no-warm', ...roomFor(3)] });
    const fetchAndStore = async (server, name, options) => {
      await server.get(`/${name}`, accepting('gzip'), options);
      await until(() => stored(cacheDir, files).includes(name));
    };

    const first = await start();
    await fetchAndStore(first, '0.txt');
    for (let n = 0; n < 4; n++) await first.get('/0.txt', accepting('gzip'));
    for (const name of ['1.txt', '2.txt']) await fetchAndStore(first, name);
    // A worker reports its hits with its next miss. The kernel picks a worker for each connection, so these share one.
    const oneConnection = { agent: new Agent({ keepAlive: true, maxSockets: 1 }) };
    for (let n = 0; n < 2; n++) await first.get('/0.txt', accepting('gzip'), oneConnection);
    await fetchAndStore(first, '3.txt', oneConnection);
    expect(stored(cacheDir, files)).to.deep.equal(['0.txt', '2.txt', '3.txt']);

    await first.get('/2.txt', accepting('gzip'));
    await first.get('/0.txt', accepting('gzip'));
    await first.stop();
    await fetchAndStore(await start(), '4.txt');
    expect(stored(cacheDir, files)).to.deep.equal(['0.txt', '2.txt', '4.txt']);
  });

  it('does not recompress in a loop when the site is larger than the cache', async () => {
    const files = site(30);
    const server = await serve(folder(files), {
      settings: { ...settings, background: { rescan: '100ms' } },
      args: roomFor(5),
      fakeClock: true,
    });
    await until(() => server.output.stdout.includes('does not fit'));
    await server.afterJobs(6);
    expect(await server.compressions('background')).to.be.below(30);

    const crawl = async () => {
      for (const [name, body] of Object.entries(files))
        expect((await server.get(`/${name}`, accepting('gzip'))).body).to.deep.equal(body);
      // The misses reach the background in a batch, shortly after the responses.
      await server.advanceClock(150);
      await server.afterJobs(0);
      expect(entriesIn(server.cacheDir).length).to.be.at.most(5);
      return server.compressions('background');
    };
    for (let round = 0; round < 5; round++) await crawl();
    const settled = await crawl();
    expect(await crawl()).to.equal(settled);
    expect(settled).to.be.at.most(3 * 30);
  });

  it("does not then evict one file's only variant for another's second", async () => {
    const files = site(6);
    const server = await serve(folder(files), {
      settings: { compression: { zstd: off, deflate: off } },
      args: roomFor(3),
    });
    await until(() => server.output.stdout.includes('does not fit'));
    await server.afterJobs(3);
    const warm = stored(server.cacheDir, files);
    const cold = Object.keys(files).find((name) => !warm.includes(name));
    for (const name of warm) await server.get(`/${name}`, accepting('gzip, br'));
    await server.get(`/${cold}`, accepting('br'));
    await until(() => stored(server.cacheDir, files).includes(cold));
    await server.afterJobs(0);
    expect(entriesIn(server.cacheDir).filter((path) => path.includes('gzip'))).to.deep.equal([]);
  });

  it('lets warm-up evict an older deploy, but not the site itself @slow', async () => {
    const [cacheDir, next] = [folder(), site(4, 'next')];
    const warm = (root) =>
      run(['warm', root, '--cache-dir', cacheDir, '--json', ...roomFor(5)], { settings });
    await warm(folder(site(5, 'old')));
    expect((await warm(folder(next))).code).to.equal(0);
    expect(stored(cacheDir, next)).to.have.length(4);

    const tooLarge = await warm(folder({ ...site(9, 'more'), ...next }));
    expect(tooLarge.code).to.equal(1);
    expect(tooLarge.stderr).to.include('does not fit');
    expect(stored(cacheDir, next)).to.have.length(4);
  });

  it('shrinks to a smaller budget at start, and holds it when another process writes @slow', async () => {
    const cacheDir = folder();
    const warm = (seed) =>
      run(['warm', folder(site(8, seed)), '--cache-dir', cacheDir, '--cache-size', 'off'], { settings });
    await warm('before');
    expect(entriesIn(cacheDir)).to.have.length(8);
    const server = await serve(folder(), { cacheDir, args: roomFor(3) });
    await until(() => entriesIn(cacheDir).length === 3);
    await warm('beside');
    await until(() => entriesIn(cacheDir).length === 3);
    expect(await server.metric('bellows_cache_bytes', { tier: 'disk' })).to.equal(3 * 4096);
    expect(statSync(`${cacheDir}/v1`).mode & 0o777).to.equal(0o700);
  });

  it('keeps the memory tier within its budget', async () => {
    const files = site(20);
    const server = await serve(folder(files), { settings: { ...settings, cache: { memory: '10kB' } } });
    for (const [name, body] of Object.entries(files))
      expect((await server.get(`/${name}`, accepting('gzip'))).body).to.deep.equal(body);
    expect(await server.metric('bellows_cache_bytes', { tier: 'memory' })).to.be.within(5000, 10_000);
    expect(await server.metric('bellows_cache_evictions_total', { tier: 'memory' })).to.be.above(10);
  });
});
