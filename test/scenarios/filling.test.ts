import { readFileSync } from 'node:fs';
import zlib from 'node:zlib';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { CODINGS, noise, text } from '../support/data.ts';
import { entriesIn, folder, write } from '../support/folder.ts';
import { until } from '../support/until.ts';

const page = text(100_000);

describe('filling the cache @slow', () => {
  afterEach(stopServers);

  it('compresses once per worker and once in the background for a hundred first requests', async () => {
    const server = await serve(folder({ 'a.js': page, 'copy.js': page }), {
      workers: 2,
      args: ['--no-warm'],
    });
    const burst = await Promise.all(
      Array.from({ length: 100 }, (_, n) => server.get(n % 2 ? '/a.js' : '/copy.js', accepting('br'))),
    );
    for (const response of burst) expect(response).to.deep.include({ coding: 'br', body: page });
    await server.afterJobs(1);
    expect(await server.compressions('quick')).to.be.within(1, 2);
    expect(await server.compressions('background')).to.equal(1);
    const best = await server.get('/a.js', accepting('br'));
    expect(best.raw.length).to.be.below(Math.max(...burst.map(({ raw }) => raw.length)));
  });

  it('with --on-miss identity, sends the file as it is until the variant is stored', async () => {
    const server = await serve(folder({ 'a.js': page }), { args: ['--no-warm', '--on-miss', 'identity'] });
    expect(await server.get('/a.js', accepting('gzip'))).to.deep.include({ coding: 'identity', body: page });
    await server.afterJobs(1);
    expect(await server.get('/a.js', accepting('gzip'))).to.deep.include({ coding: 'gzip', body: page });
    expect([await server.outcomes('not-stored'), await server.compressions('quick')]).to.deep.equal([1, 0]);
  });

  it('sends the file as it is when the pool is full or late', async () => {
    const files = Object.fromEntries(Array.from({ length: 6 }, (_, n) => [`${n}.js`, text(300_000, n)]));
    const settings = { pool: { threads: 1, queue: 1, timeout: '20ms' }, compression: { br: { quick: 11 } } };
    const server = await serve(folder(files), {
      args: ['--no-warm', '--no-worker'],
      settings,
      env: { BELLOWS_POOL_TIMEOUT: undefined },
    });
    const responses = await Promise.all(
      Object.keys(files).map((name) => server.get(`/${name}`, accepting('br'))),
    );
    expect(responses.map(({ raw }) => raw)).to.deep.equal(Object.values(files));
    expect(await server.outcomes('overloaded')).to.equal(6);
  });

  it('warms the root at start and picks up changes, with no request', async () => {
    const root = folder({ 'a.js': text(5000, 'a'), 'deep/b.css': text(5000, 'b') });
    const server = await serve(root, { settings: { background: { rescan: '100ms' } } });
    await server.afterJobs(8);
    write(root, { 'a.js': text(5000, 'changed'), 'new/c.html': text(5000, 'c') });
    await server.afterJobs(16);
    for (const path of ['/a.js', '/deep/b.css', '/new/c.html']) await server.get(path, accepting('zstd'));
    expect([await server.outcomes('hit'), await server.compressions('background')]).to.deep.equal([3, 16]);
  });

  it('works at low priority', async () => {
    const server = await serve(folder(), { env: { BELLOWS_BACKGROUND_NICE: undefined } });
    expect(server.children('background')[0].nice).to.be.at.least(10);
  });

  it('builds a requested file before the rest of the warm-up', async () => {
    const files = Object.fromEntries(Array.from({ length: 60 }, (_, n) => [`${n}.js`, text(100_000, n)]));
    const server = await serve(folder(files), {
      args: ['--on-miss', 'identity'],
      settings: { background: { threads: 1 } },
    });
    // Warm-up leaves deflate for last.
    await until(async () => (await server.get('/7.js', accepting('deflate'))).coding === 'deflate');
    expect(await server.compressions('background')).to.be.below(60);
  });

  it('with onDemand off, compresses nothing until `bellows warm` does', async () => {
    const root = folder({ 'a.js': text(5000) });
    const server = await serve(root, { env: { BELLOWS_COMPRESSION_ON_DEMAND: 'off' } });
    expect((await server.get('/a.js', accepting('br'))).coding).to.equal('identity');
    const { stdout } = await run(['warm', root, '--cache-dir', server.cacheDir, '--json']);
    expect(JSON.parse(stdout).variants.built).to.equal(4);
    expect((await server.get('/a.js', accepting('br'))).coding).to.equal('br');
    expect(await server.metric('bellows_compressions_total')).to.equal(0);
  });

  describe('large files', () => {
    const settings = {
      static: { hashLimit: '300kB' },
      cache: { memoryEntry: '50kB' },
      compression: { quickLimit: '100kB', largeSize: '200kB' },
    };
    const files = { 'huge.txt': text(1_000_000), 'large.txt': text(250_000), 'noise.txt': noise(400_000) };

    it('are sent as they are at first, then streamed from the cache', async () => {
      const server = await serve(folder(files), { settings, args: ['--no-warm'] });
      for (const [name, body] of Object.entries(files)) {
        for (const codings of ['*', 'deflate'])
          expect(await server.get(`/${name}`, accepting(codings))).to.deep.include({
            coding: 'identity',
            body,
          });
      }
      await server.afterJobs(12);
      for (const [name, body] of Object.entries(files)) {
        for (const coding of CODINGS) {
          const expected = name === 'noise.txt' ? 'identity' : coding;
          expect(await server.get(`/${name}`, accepting(coding))).to.deep.include({ coding: expected, body });
        }
      }
      expect(await server.compressions('quick')).to.equal(0);
    });

    it('are a hit on the very first request after `bellows warm`, and never stale @slow', async () => {
      const [root, cacheDir] = [folder(files), folder()];
      await run(['warm', root, '--cache-dir', cacheDir], { settings });
      const server = await serve(root, { cacheDir, settings, args: ['--no-warm'] });
      expect((await server.get('/huge.txt', accepting('br'))).coding).to.equal('br');
      write(root, { 'huge.txt': text(1_000_000, 'new') });
      expect((await server.get('/huge.txt', accepting('br'))).body).to.deep.equal(text(1_000_000, 'new'));
    });
  });

  it("adopts a build's sound .br, .gz and .zst files, and ignores the others", async () => {
    const source = (name) => text(8000, name);
    const sound = {
      br: zlib.brotliCompressSync(source('good'), { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 2 } }),
      gzip: zlib.gzipSync(source('good'), { level: 1 }),
      zstd: zlib.zstdCompressSync(source('good')),
    };
    const root = folder({
      'good.js': source('good'),
      'good.js.br': sound.br,
      'good.js.gz': sound.gzip,
      'good.js.zst': sound.zstd,
      'bad.js': source('bad'),
      'bad.js.br': sound.br,
      'bad.js.gz': zlib.gzipSync(source('bad')).subarray(0, -3),
      'bad.js.zst': 'not zstd',
    });
    const server = await serve(root);
    await server.afterJobs(8);
    for (const [coding, raw] of Object.entries(sound)) {
      expect(await server.get('/good.js', accepting(coding))).to.deep.include({ coding, raw });
      expect(await server.get('/bad.js', accepting(coding))).to.deep.include({ coding, body: source('bad') });
    }
    expect(await server.metric('bellows_jobs_total', { result: 'adopted' })).to.equal(3);
    expect(await server.get('/good.js.gz', accepting('gzip'))).to.deep.include({
      coding: 'identity',
      raw: sound.gzip,
    });
    expect(entriesIn(server.cacheDir).filter((path) => readFileSync(path).includes(sound.br))).to.have.length(
      1,
    );
  });
});
