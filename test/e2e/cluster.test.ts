import { lstatSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { expect } from 'chai';
import { sha256 } from '@bellows/files';
import { CHECKOUT, serve, start, stopServers, worker } from '../support/bellows.ts';
import { accepting, request } from '../support/client.ts';
import { pages, text } from '../support/data.ts';
import { apacheManual } from '../support/debian.ts';
import { entriesIn, filesIn, folder } from '../support/folder.ts';
import { startRedis, startSentinel, stopRedis } from '../support/redis.ts';
import { traffic } from '../support/traffic.ts';
import { until } from '../support/until.ts';

const total = async (processes) =>
  (await Promise.all(processes.map((each) => each.compressions('background')))).reduce((a, b) => a + b);

describe('a cluster', () => {
  afterEach(() => stopServers().then(stopRedis));

  it('compresses a real site once across three nodes and two workers, and a fourth starts warm', async () => {
    const manual = join(apacheManual(), 'en');
    const files = Object.fromEntries(
      filesIn(manual)
        .filter((path) => !lstatSync(path).isSymbolicLink())
        .map((path) => [relative(manual, path), readFileSync(path)]),
    );
    const variants =
      4 *
      new Set(
        Object.values(files)
          .filter(({ length }) => length >= 300)
          .map(sha256),
      ).size;
    const { url } = await startRedis();
    // At equal priority, or the load would starve the background on a small machine.
    const settings = { background: { nice: 0 } };
    const hands = await Promise.all([0, 1].map(() => worker(url, { settings })));
    const nodes = await Promise.all(
      [0, 1, 2].map(() => serve(folder(files), { args: ['--redis', url], settings })),
    );
    const load = traffic(nodes, files);
    await until(
      async () =>
        (await nodes[0].metric('bellows_queue_jobs')) === 0 &&
        nodes.every(({ cacheDir }) => entriesIn(cacheDir).length === variants),
      300_000,
    );
    const { responses, failures } = await load.stop();
    expect([failures, responses > variants]).to.deep.equal([[], true]);
    expect(await total([...nodes, ...hands])).to.equal(variants);
    expect(await total(hands)).to.be.above(0);

    const fourth = await serve(folder(files), {
      args: ['--redis', url, '--no-warm'],
      settings: { redis: { timeout: '30s' } },
    });
    const [first, other] = [
      await fourth.get('/mod/core.html', accepting('gzip, br')),
      await nodes[0].get('/mod/core.html', accepting('br')),
    ];
    expect([first.headers.etag, await fourth.outcomes('hit')]).to.deep.equal([other.headers.etag, 1]);
    expect(first.raw.length).to.be.at.most(brotliCompressSync(files['mod/core.html']).length * 1.001);
  });

  it("recovers a killed worker's job, and fails no request", async () => {
    const [redis, files] = [await startRedis(), { 'big.js': text(3_000_000) }];
    const off = { enabled: false };
    const settings = { redis: { jobLock: '2s' }, compression: { gzip: off, zstd: off, deflate: off } };
    const doomed = await worker(redis.url, { settings });
    const node = await serve(folder(files), { args: ['--redis', redis.url, '--no-worker'], settings });
    await until(async () => (await redis.client.llen('bellows:{queue}:v1:active')) === 1);
    process.kill(doomed.pid, 'SIGKILL');
    const load = traffic([node], files, ['br']);
    const heir = await worker(redis.url, { settings });
    await until(async () => (await node.outcomes('hit')) > 0, 120_000);
    expect([(await load.stop()).failures, await heir.compressions('background')]).to.deep.equal([[], 1]);
  });

  const FAULTS = {
    paused: async () => {
      const redis = await startRedis();
      return { url: redis.url, fail: redis.pause, mend: () => redis.resume() && redis };
    },
    killed: async () => {
      const redis = await startRedis();
      return { url: redis.url, fail: redis.kill, mend: () => startRedis({ port: redis.port }) };
    },
    'failing over': async () => {
      const { url, master, replica } = await startSentinel();
      return { url, fail: master.kill, mend: () => replica };
    },
  };
  for (const [fault, prepare] of Object.entries(FAULTS)) {
    it(`fails no request with Redis ${fault} in mid-warm-up, and shares again`, async () => {
      const [{ url, fail, mend }, files] = [await prepare(), pages(50, 30_000)];
      const settings = { redis: { backgroundTimeout: '1s', jobLock: '2s' }, background: { nice: 0 } };
      const hand = await worker(url, { settings });
      const nodes = await Promise.all(
        [0, 1].map(() => serve(folder(files), { args: ['--redis', url], settings })),
      );
      const load = traffic(nodes, files);
      await until(() => entriesIn(nodes[0].cacheDir).length > 10);
      await fail();
      await until(() => nodes.every(({ cacheDir }) => entriesIn(cacheDir).length === 200), 120_000);
      const redis = await mend();
      await until(async () => (await redis.entries()).length === 200, 60_000);
      expect((await load.stop()).failures).to.deep.equal([]);

      await Promise.all(nodes.map((node) => node.stop()));
      const before = await hand.compressions('background');
      await serve(folder({ 'new.js': text(5000, 'new') }), { args: ['--redis', url, '--no-worker'] });
      await until(async () => (await redis.entries()).length === 204, 60_000);
      expect(await hand.compressions('background')).to.be.at.least(before + 4);
    });
  }

  it('starts with `npm run cluster`, and ends with it', async () => {
    const { child, output, ended } = start([join(CHECKOUT, 'test/cluster/main.ts')], {
      command: [process.execPath],
      env: { PORT: '0' },
    });
    const [, port] = await until(() => /balancer +http:\/\/127.0.0.1:(\d+)/.exec(output.stdout));
    for (let turn = 0; turn < 4; turn++)
      expect((await request(port, '/', accepting('br'))).coding).to.equal('br');
    child.kill('SIGINT');
    expect((await ended).code).to.equal(0);
  });
});
