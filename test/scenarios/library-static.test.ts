import { createHash } from 'node:crypto';
import { statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { expect } from 'chai';
import express from 'express';
import { run } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { encode, noise, text } from '../support/data.ts';
import { entriesIn, folder, write } from '../support/folder.ts';
import { closing, host, isolated, library, stopHosts } from '../support/library.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { until } from '../support/until.ts';

const { compression, serveStatic } = await library('express');
const script = text(50_000);
const BR = accepting('br');

async function start(root, own = {}, { mount = '/', before } = {}) {
  const { options, metric } = isolated();
  const app = express().set('env', 'test');
  if (before) app.use(before);
  app.use(mount, closing(serveStatic(root, { ...options, ...own })));
  const outcomes = (outcome) => metric('bellows_requests_total', { outcome });
  const client = await host(app);
  const untilOutcome = (outcome, ...args) =>
    until(async () => {
      const count = await outcomes(outcome);
      await client.get(...args);
      return count > 0 && client.get(...args);
    });
  return { ...client, metric, outcomes, untilOutcome, cacheDir: options.cache.dir };
}

describe('serveStatic()', () => {
  afterEach(() => stopHosts().then(stopRedis));

  it('sends a quick variant at once, then the best one, and never a stale one', async () => {
    const root = folder({ 'app.js': script });
    const app = await start(root);
    const quick = await app.get('/app.js', BR);
    const best = await app.untilOutcome('hit', '/app.js', BR);
    expect([quick.body, best.body]).to.deep.equal([script, script]);
    expect(best.raw.length).to.be.below(quick.raw.length);
    expect((await app.get('/app.js', { ...BR, 'if-none-match': quick.headers.etag })).status).to.equal(304);

    const { atime, mtime } = statSync(join(root, 'app.js'));
    write(root, { 'app.js': text(50_000, 'new') });
    utimesSync(join(root, 'app.js'), atime, mtime);
    expect((await app.get('/app.js', BR)).body).to.deep.equal(text(50_000, 'new'));
  });

  it('builds a large file in steps, and streams a larger one that does not compress', async () => {
    const files = { 'large.txt': text(1_200_000), 'film.mp4': noise(3_000_000) };
    const app = await start(folder(files), { compression: { br: { best: 5 } } });
    expect((await app.untilOutcome('hit', '/large.txt', BR)).body.equals(files['large.txt'])).to.equal(true);
    expect((await app.get('/film.mp4', BR)).raw.equals(files['film.mp4'])).to.equal(true);
  });

  it('sends a delta under a mount, with a lifetime from setHeaders', async () => {
    const fresh = Buffer.concat([script, Buffer.from('a change')]);
    const root = folder({ 'app-AAAAAAA1.js': script, 'app-BBBBBBB2.js': fresh });
    const setHeaders = (response) => response.set('Cache-Control', 'max-age=3600');
    const app = await start(root, { setHeaders }, { mount: '/assets' });
    expect(
      await until(async () => (await app.get('/assets/app-AAAAAAA1.js', BR)).headers['use-as-dictionary']),
    ).to.equal('match="/assets/app-*.js"');
    const holding = accepting('br, dcb', {
      'available-dictionary': `:${createHash('sha256').update(script).digest('base64')}:`,
    });
    const delta = await app.untilOutcome('delta', '/assets/app-BBBBBBB2.js', holding);
    expect(delta.coding).to.equal('dcb');
    expect(brotliDecompressSync(delta.raw.subarray(36), { dictionary: script })).to.deep.equal(fresh);
  });

  it("sends a range of the file's own bytes to a client that accepts a coding", async () => {
    const app = await start(folder({ 'app.js': script }));
    expect(await app.get('/app.js', { ...BR, range: 'bytes=0-9' })).to.deep.include({
      status: 206,
      coding: 'identity',
      raw: script.subarray(0, 10),
    });
  });

  it('takes a single file as its root, and serves nothing beside it', async () => {
    const app = await start(
      join(folder({ 'app.js': script, 'other.js': script }), 'app.js'),
      {},
      { mount: '/main.js' },
    );
    expect(await app.get('/main.js', BR)).to.deep.include({ status: 200, body: script });
    expect((await app.get('/main.js/other.js')).status).to.equal(404);
  });

  it('keeps private files out of the cache', async () => {
    const root = folder({ 'private.js': text(5000, 1), 'token.js': text(5000, 2), 'public.js': script });
    const setHeaders = (response, path) =>
      path.endsWith('private.js') && response.set('Cache-Control', 'private');
    const app = await start(root, { setHeaders });
    expect((await app.get('/private.js', BR)).coding).to.equal('br');
    expect(
      (await app.get('/token.js', { ...BR, authorization: 'Bearer x' })).headers['cache-control'],
    ).to.equal('private, max-age=0');
    await app.untilOutcome('hit', '/public.js', BR);
    expect(entriesIn(app.cacheDir)).to.have.length(1);
  });

  it('is not compressed again by compression(), whose filter still applies', async () => {
    const filter = (request, response) => !request.query.plain && compression.filter(request, response);
    const before = closing(compression({ ...isolated().options, filter }));
    const app = await start(
      folder({ 'app.js': script, 'packed.js': encode(script, 'gzip') }),
      {
        setHeaders: (response, path) =>
          path.endsWith('packed.js') && response.set('Content-Encoding', 'gzip'),
      },
      { before },
    );
    expect(await app.get('/app.js', BR)).to.deep.include({ coding: 'br', body: script });
    expect(await app.get('/app.js?plain=1', BR)).to.deep.include({ coding: 'identity', body: script });
    expect(await app.get('/packed.js', BR)).to.deep.include({ coding: 'gzip', body: script });
  });

  it('compresses the whole folder ahead only with background.warm', async () => {
    const app = await start(folder({ 'app.js': script }), { background: { warm: true } });
    await until(async () => (await app.metric('bellows_jobs_total', { result: 'built' })) === 4);
    await app.get('/app.js', BR);
    await until(async () => (await app.outcomes('hit')) === 1);
  });

  it("answers its first request from the cluster's cache, and goes on without Redis @slow", async () => {
    const [redis, root] = [await startRedis(), folder({ 'app.js': script })];
    await run(['warm', root, '--redis', redis.url]);
    const app = await start(root, { redis: { url: redis.url, timeout: '10s' } });
    await until(() => app.metric('bellows_redis_up', { purpose: 'cache' }));
    expect((await app.get('/app.js', BR)).body).to.deep.equal(script);
    await until(async () => (await app.metric('bellows_cache_hits_total', { tier: 'redis' })) === 1);
    expect(await app.metric('bellows_compressions_total')).to.equal(0);

    await redis.kill();
    write(root, { 'new.js': text(9000) });
    expect((await app.untilOutcome('hit', '/new.js', BR)).body).to.deep.equal(text(9000));
  });

  it('sums several middlewares in one registry, and keeps working when one of them is closed', async () => {
    const { options, metric } = isolated();
    const [a, b, c] = [{}, {}, { cache: { dir: folder() } }].map((own) =>
      closing(serveStatic(folder({ 'app.js': script }), { ...options, ...own })),
    );
    const app = await host(express().use('/a', a).use('/b', b).use('/c', c));
    await a.close();
    for (const path of ['/b/app.js', '/c/app.js']) expect((await app.get(path, BR)).coding).to.equal('br');
    await until(async () => (await metric('bellows_requests_total')) === 2);
  });

  it('throws at set-up for a bad option, and names it', () => {
    expect(() => serveStatic()).to.throw(TypeError, 'root: expected');
    for (const name of ['maxAge', 'dotfiles', 'index', 'setHeaders', 'etag', 'extensions', 'maxAeg'])
      expect(() => serveStatic('.', { [name]: 'a/b' })).to.throw(TypeError, `serveStatic(): ${name}: `);
  });
});
