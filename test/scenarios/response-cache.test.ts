// What takes several workers, processes or nodes. The rules of RFC 9111 are in the engine's own tests.
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { cachedApp, cacheStatusOf, editionOf, FRESH } from '../support/cached-app.ts';
import { accepting } from '../support/client.ts';
import { encode, text } from '../support/data.ts';
import { filesIn, folder } from '../support/folder.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { breakableLink } from '../support/relay.ts';
import { until } from '../support/until.ts';
import { stopUpstreams } from '../support/upstream.ts';

const SITE = { host: 'site.test' };

describe('the response cache', () => {
  let app;
  beforeEach(async () => (app = await cachedApp()));
  afterEach(async () => (await stopServers(), stopUpstreams(), stopRedis()));

  const start = ({ args = [], ...options } = {}) =>
    serve(undefined, { args: ['--upstream', app.url, '--proxy-cache', ...args], ...options });
  /** Each request has its own connection, so they reach every worker. */
  const many = (server, count, path, headers) =>
    Promise.all(Array.from({ length: count }, () => server.get(path, { ...SITE, ...headers })));
  const editions = async (server, path) => [...new Set((await many(server, 20, path)).map(editionOf))];
  const purge = (server, selection) =>
    server.admin('/api/purge', {}, { method: 'POST', body: JSON.stringify(selection) });
  const stored = (server) => filesIn(server.cacheDir).filter((name) => name.endsWith('-response'));

  it('sends one request for a thousand misses on three workers, and stores one copy for all codings @slow', async () => {
    const server = await start({ workers: 3 });
    const [gate, body] = [Promise.withResolvers(), text(1_200_000)];
    app.respond = ({ url }) => (url === '/' ? gate.promise : { headers: FRESH, body });
    const answers = many(server, 1000, '/');
    await until(() => app.count('/'));
    gate.resolve({ headers: FRESH });
    expect(new Set((await answers).map(editionOf))).to.deep.equal(new Set([1]));

    for (const coding of ['gzip', 'zstd', 'identity'])
      for (const answer of await many(server, 6, '/long', accepting(coding)))
        expect([answer.coding, answer.body.equals(body)]).to.deep.equal([coding, true]);
    expect(app.seen).to.have.length(2);
    await until(() => stored(server).length === 2);
    expect(await server.metric('bellows_response_cache_requests_total', { result: 'miss' })).to.equal(2);
  });

  it('serves the best variant as a ready response, to a client with cookies too', async () => {
    const [server, body] = [await start(), text(32_000)];
    app.respond = () => ({ headers: FRESH, body });
    await until(
      async () => (await server.get('/', accepting('br')), server.metric('bellows_ready_responses_total')),
    );
    const answer = await server.get('/', accepting('br', { cookie: 'a=1' }));
    expect([cacheStatusOf(answer), answer.body, app.count('/')]).to.deep.equal(['hit', body, 1]);
    expect(answer.raw.length).to.be.at.most(encode(body, 'br').length);
    const head = await server.get('/', accepting('br'), { method: 'HEAD' });
    expect([head.headers['content-length'], head.raw.length]).to.deep.equal([String(answer.raw.length), 0]);
  });

  it('lets no worker send what a POST, a reload or a purge has replaced @slow', async () => {
    const server = await start({ workers: 3 });
    app.respond = ({ method }) => ({ headers: method === 'GET' ? { ...FRESH, 'surrogate-key': 'a' } : {} });
    for (const change of [
      () => server.get('/', SITE, { method: 'POST' }),
      () => server.get('/', { ...SITE, 'cache-control': 'no-cache' }),
      () => purge(server, { url: 'https://site.test/' }),
      () => server.admin('/api/purge?tag=a', {}, { method: 'POST' }),
      () => server.api('purge', 'POST'),
      () => run(['cache', 'purge', '--prefix', '/', '--cache-dir', server.cacheDir]),
      () => run(['cache', 'purge', '--cache-dir', server.cacheDir]),
    ]) {
      const [before] = await editions(server, '/');
      await change();
      expect(await editions(server, '/'), String(change)).to.deep.equal([app.count('/')]);
      expect(app.count('/'), String(change)).to.be.above(before);
    }
  });

  it('refuses a purge that it cannot understand, and purges nothing', async () => {
    const server = await start();
    await server.get('/');
    for (const selection of [{ tags: 'a' }, { url: 'site.test' }, { url: [1] }, { prefix: '' }, 'text', []])
      expect((await purge(server, selection)).status, JSON.stringify(selection)).to.equal(400);
    expect(await run(['cache', 'purge', '--url', 'site.test'])).to.include({ code: 1 });
    expect((await run(['cache', 'purge', '--tag', 'a', '--cache-dir', folder()])).stdout).to.include(
      'Nothing to purge',
    );
    expect(editionOf(await server.get('/'))).to.equal(1);
  });

  it('keeps its responses and its purges over a restart, and takes damage as a miss @slow', async () => {
    const first = await start();
    const { cacheDir } = first;
    const paths = ['/kept', '/purged', '/damaged-body', '/damaged-record'];
    for (const path of paths) await first.get(path, SITE);
    await first.stop();
    await run(['cache', 'purge', '--url', '/purged', '--cache-dir', cacheDir]);
    for (const path of filesIn(cacheDir)) {
      const bytes = readFileSync(path);
      if (bytes.includes(path.endsWith('-response') ? '/damaged-record' : '1 /damaged-body'))
        writeFileSync(path, bytes.fill(0, bytes.length - 4));
    }
    const second = await start({ cacheDir });
    const answers = await Promise.all(paths.map((path) => second.get(path, SITE)));
    expect(answers.map(editionOf)).to.deep.equal([1, 2, 2, 2]);
    expect(cacheStatusOf(answers[0])).to.equal('hit');
  });

  for (const directive of ['stale-while-revalidate', 'stale-if-error'])
    it(`applies ${directive} on workers that have only the disk's copy`, async () => {
      app.respond = () => ({ headers: { 'cache-control': `max-age=1, ${directive}=600`, age: '5' } });
      const first = await start();
      await first.get('/', SITE);
      await first.stop();
      const server = await start({
        cacheDir: first.cacheDir,
        workers: 3,
        settings: { proxy: { cacheLockTimeout: '1h' } },
      });
      const gate = Promise.withResolvers();
      app.respond = () => gate.promise;
      const answers = editions(server, '/');
      await until(() => app.count('/') > 1);
      if (directive === 'stale-if-error') gate.resolve({ status: 503 });
      expect(await answers).to.deep.equal([1]);
      gate.resolve({ status: 503 });
    });

  it('works from memory where the cache folder cannot be made', async () => {
    const server = await start({ cacheDir: join(folder({ file: '' }), 'file/cache') });
    const edition = async () => editionOf(await server.get('/'));
    expect([await edition(), await edition()]).to.deep.equal([1, 1]);
    expect((await purge(server, { url: '/' })).status).to.be.oneOf([200, 503]);
    expect(await edition()).to.equal(2);
  });

  it('frees the lock of a worker that dies', async () => {
    const server = await start({ settings: { proxy: { cacheLockTimeout: '1h' } } });
    app.respond = () => undefined;
    const lost = server.get('/').catch(() => 'lost');
    await until(() => app.count('/'));
    process.kill(server.children('http')[0].pid, 'SIGKILL');
    expect(await lost).to.equal('lost');
    app.respond = () => ({ headers: FRESH });
    expect(editionOf(await until(() => server.get('/')))).to.equal(2);
  });

  it('stays within its budgets, and serves a body that is too large for memory', async () => {
    const server = await start({ settings: { cache: { memory: '200kB', size: '1MB' } } });
    for (let index = 0; index < 300; index++) await server.get(`/${index}`);
    const body = text(400_000);
    app.respond = () => ({ headers: FRESH, body });
    for (let turn = 0; turn < 2; turn++)
      for (const answer of await many(server, 5, '/long')) expect(answer.body.equals(body)).to.equal(true);
    expect(await server.metric('bellows_cache_bytes', { tier: 'memory' })).to.be.at.most(200_000);
    await server.stop();
    const sizes = filesIn(server.cacheDir).map((path) => statSync(path).size);
    expect(sizes.reduce((sum, size) => sum + size)).to.be.within(400_000, 1_000_000);
    expect(app.count('/long')).to.equal(1);
  });

  it('says in explain and the statistics why a response is not stored', async () => {
    const server = await start();
    app.respond = () => ({ headers: { ...FRESH, 'set-cookie': 'a=1' } });
    await server.get('/');
    const { results, notStored } = (await server.api('stats')).responseCache;
    expect([results[0], notStored[0]].map(({ reason, requests }) => `${reason} ${requests}`)).to.deep.equal([
      'miss 1',
      'set-cookie 1',
    ]);
    const { stdout } = await run([
      'explain',
      `http://127.0.0.1:${server.port}/`,
      '--admin-port',
      server.adminPort,
    ]);
    expect(stdout).to.match(
      /Proxy cache +miss: .*\n +No response is stored .*\n +not stored, set-cookie: It has `Set-Cookie`/,
    );
  });

  describe('with Redis', () => {
    const records = async (redis) => (await redis.entries()).filter((name) => name.endsWith('-response'));

    it("serves one node's fetch on every node, until a purge or a POST on any of them", async () => {
      const redis = await startRedis();
      const args = ['--redis', redis.url];
      const [one, two] = await Promise.all([start({ args }), start({ args, workers: 2 })]);
      app.respond = () => ({ headers: { ...FRESH, 'cache-tag': 'a' } });
      await one.get('/', SITE);
      await until(async () => (await records(redis)).length === 1);
      expect(await editions(two, '/')).to.deep.equal([1]);

      expect((await run(['cache', 'purge', '--tag', 'a', ...args])).stdout).to.include('Purged 1 tag');
      for (const node of [one, two]) expect(await editions(node, '/')).not.to.include(1);
      for (const change of [
        () => purge(one, { prefix: 'http://site.test' }),
        () => one.get('/', SITE, { method: 'POST' }),
      ]) {
        const before = app.count('/');
        await change();
        await until(async () => (await editions(two, '/')).every((edition) => edition > before));
      }
    });

    it('serves nothing that was purged on a node that is cut off, nor after it is back', async () => {
      const redis = await startRedis();
      const link = await breakableLink(redis.port);
      const node = await start({ args: ['--redis', `redis://127.0.0.1:${link.port}`] });
      for (const path of ['/purged', '/posted', '/later', '/kept']) await node.get(path, SITE);
      await until(async () => (await records(redis)).length === 4);
      link.cut();
      await run(['cache', 'purge', '--url', '/purged', '--url', '/later', '--redis', redis.url]);
      expect(editionOf(await node.get('/purged', SITE))).to.equal(2);
      expect((await node.get('/posted', SITE, { method: 'POST' })).status).to.equal(200);
      expect((await purge(node, { tag: 'a' })).status).to.equal(503);

      link.mend();
      await until(async () =>
        (await redis.client.zrange('bellows:{cache}:v1:purges', 0, -1)).includes('u:site.test/posted'),
      );
      const answers = await Promise.all(['/posted', '/later', '/kept'].map((path) => node.get(path, SITE)));
      expect(answers.map(editionOf)).to.deep.equal([3, 2, 1]);
      await node.stop();
      link.close();
    });
  });
});
