import { brotliCompressSync } from 'node:zlib';
import { expect } from 'chai';
import { run, serve, stopServers, worker } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { pages, text } from '../support/data.ts';
import { entriesIn, folder } from '../support/folder.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { until } from '../support/until.ts';

describe('sharing through Redis @slow', () => {
  let redis;
  const node = (root, args = [], options) =>
    serve(root, { args: ['--redis', redis.url, ...args], ...options });
  const stored = (count) => until(async () => (await redis.entries()).length === count);
  const command = (args, options) => run([...args, '--redis', redis.url, '--json'], options);
  beforeEach(async () => (redis = await startRedis()));
  afterEach(() => stopServers().then(stopRedis));

  it('leaves the work of nodes with --no-worker to a worker that has no files @slow', async () => {
    const files = pages(5);
    const nodes = await Promise.all([0, 1].map(() => node(folder(files), ['--no-worker'])));
    await until(async () => (await redis.client.zcard('bellows:{queue}:v1:prioritized')) === 20);
    const hand = await worker(redis.url);
    await until(() => nodes.every(({ cacheDir }) => entriesIn(cacheDir).length === 20));
    expect(await Promise.all([hand, ...nodes].map((each) => each.compressions('background')))).to.deep.equal([
      20, 0, 0,
    ]);
    const [a, b] = await Promise.all(nodes.map((each) => each.get('/0.html', accepting('br'))));
    expect([a.headers.etag, a.body]).to.deep.equal([b.headers.etag, files['0.html']]);
    await until(async () => (await redis.client.keys('*sources:*-*')).length === 0);
  });

  it('answers the first request of an empty node from what `warm` stored, and copies it to disk', async () => {
    const root = folder(pages(3));
    const { code, stdout } = await command(['warm', root]);
    expect([code, JSON.parse(stdout).variants]).to.deep.equal([
      0,
      { total: 12, built: 12, adopted: 0, present: 0, missing: 0 },
    ]);
    const server = await node(root, ['--no-warm']);
    await server.get('/0.html', accepting('gzip, br'));
    expect([await server.outcomes('hit'), await server.metric('bellows_compressions_total')]).to.deep.equal([
      1, 0,
    ]);
    await until(() => entriesIn(server.cacheDir).length === 1);
  });

  it('takes a requested file before the warm-up', async () => {
    const server = await node(folder(pages(10)), ['--no-worker']);
    const queued = () => redis.client.zrange('bellows:{queue}:v1:prioritized', 0, -1);
    await until(async () => (await queued()).length === 40);
    const { headers } = await server.get('/7.html', accepting('deflate'));
    await until(async () =>
      new RegExp(`^${headers.etag.slice(1, 33)}\\w+-deflate`).test((await queued())[0]),
    );
  });

  it('keeps the sources of a large warm-up within their budget @slow', async () => {
    const server = await node(folder(pages(40)), ['--no-worker'], {
      settings: { redis: { sources: '100kB' } },
    });
    const waiting = () => redis.client.zcard('bellows:{queue}:v1:prioritized');
    await until(async () => (await waiting()) === 10);
    await until(async () => (await server.metric('bellows_queue_jobs', { state: 'waiting' })) === 160);
    expect(await waiting()).to.equal(10);
    await worker(redis.url);
    await stored(160);
  });

  it('keeps what is hot locally alive in Redis, without a command for each request', async () => {
    const server = await node(folder(pages(2)));
    await until(() => entriesIn(server.cacheDir).length === 8);
    await server.get('/0.html', accepting('br'));
    await redis.client.config('RESETSTAT');
    let etag;
    for (let count = 0; count < 100; count++)
      ({ etag } = (await server.get('/0.html', accepting('br'))).headers);
    const newest = async () => (await redis.client.zrange('bellows:{cache}:v1:order', -1, -1))[0];
    await until(async () => new RegExp(`^${etag.slice(1, 33)}\\w+-br`).test(await newest()));
    expect(await redis.client.info('commandstats')).not.to.match(/cmdstat_strlen:calls=\d\d/);
  });

  it('builds a purged entry again, and purges nothing but its own @slow', async () => {
    const root = folder(pages(1));
    await redis.client.mset('bellows:mine', 1, 'other', 2);
    await command(['warm', root]);
    await command(['warm', root], { settings: { redis: { prefix: 'second' } } });
    const { tiers } = JSON.parse((await command(['cache', 'purge'])).stdout);
    expect(tiers[1]).to.include({ tier: 'redis', removed: 4 });
    expect([
      (await redis.entries()).length,
      await redis.client.exists('bellows:mine', 'other'),
    ]).to.deep.equal([4, 2]);
    expect(JSON.parse((await command(['warm', root])).stdout).variants.built).to.equal(4);
  });

  it('fails `warm` for a site larger than the budget, which processes without one inherit @slow', async () => {
    const settings = { redis: { size: '20kB' } };
    const { code, stderr } = await command(['warm', folder(pages(10))], { settings });
    expect([code, stderr.includes('redis.size (20.0 kB)')]).to.deep.equal([1, true]);
    const { tiers } = JSON.parse((await command(['cache', 'stats'])).stdout);
    expect([tiers[1].budget, tiers[1].bytes <= 20_000]).to.deep.equal([20_000, true]);
  });

  it("compresses a file too large for Redis where it lies, and shares that and a build's own files", async () => {
    const [large, small] = [text(100_000), text(5000)];
    const root = folder({ 'large.js': large, 'small.js': small, 'small.js.br': brotliCompressSync(small) });
    const server = await node(root, ['--no-worker'], { settings: { redis: { entry: '60kB' } } });
    await stored(5);
    expect([
      await server.compressions('background'),
      await server.metric('bellows_jobs_total', { result: 'adopted' }),
    ]).to.deep.equal([4, 1]);
  });
});
