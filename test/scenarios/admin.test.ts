import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { pages, text } from '../support/data.ts';
import { entriesIn, folder, write } from '../support/folder.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

describe('the admin port', () => {
  afterEach(() => stopServers().then(stopUpstreams));

  it('counts exactly over its workers, through a restart and past one that is stuck @slow', async () => {
    const root = folder(pages(1));
    const server = await serve(root, { workers: 2 });
    await server.afterJobs(4);
    let sent = 0;
    for (let count = 0; count < 20; count++)
      sent += (await server.get('/0.html', accepting('br'))).raw.length;
    const counts = async () => [
      await server.metric('bellows_requests_total', { source: 'file', coding: 'br', outcome: 'hit' }),
      await server.metric('bellows_request_duration_seconds_count'),
      await server.metric('bellows_source_bytes_total'),
      await server.metric('bellows_sent_bytes_total'),
      await server.metric('bellows_cache_hits_total', { tier: 'disk' }),
    ];
    expect(await counts()).to.deep.equal([20, 20, 100_000, sent, 2]);
    const [killed, stuck] = server.children('http');
    process.kill(killed.pid, 'SIGKILL');
    process.kill(stuck.pid, 'SIGSTOP');
    expect(await counts().finally(() => process.kill(stuck.pid, 'SIGCONT'))).to.deep.equal([
      20,
      20,
      100_000,
      sent,
      2,
    ]);
    write(root, { '0.html': text(5000, 'new') });
    await until(async () => (await server.get('/0.html')) && server.metric('bellows_stale_files_total'));
  });

  it("makes no label of an upstream's own text", async () => {
    const app = await upstream(answering(text(1000), { 'content-encoding': 'made-up' }));
    const server = await serve(undefined, { args: ['--upstream', app.url] });
    await server.get('/some/path');
    expect(String((await server.admin('/metrics')).body))
      .to.include('coding="other"')
      .and.not.match(/made-up|some\/path/);
  });

  it('warms, shows statistics, resets them alone, and purges', async () => {
    const server = await serve(folder(pages(2)), { args: ['--no-warm'] });
    expect(await server.api('version')).to.include({ name: 'bellows' });
    expect(await server.api('warm', 'POST')).to.deep.equal({ files: 2 });
    await server.afterJobs(8);
    const { raw } = await server.get('/0.html?secret', accepting('br'));
    await server.get('/1.html');
    expect(await server.api('stats')).to.deep.include({
      requests: 2,
      hitRatio: 1,
      savers: [{ path: '/0.html', requests: 1, bytes: 5000 - raw.length, detail: 'br' }],
      misses: [{ path: '/1.html', requests: 1, bytes: 5000, detail: 'not-accepted' }],
    });
    await server.api('reset', 'POST');
    expect(await server.api('stats')).to.deep.include({ requests: 0, savers: [], hitRatio: null });
    expect(await server.metric('bellows_requests_total')).to.equal(2);
    expect([await server.api('purge', 'POST'), entriesIn(server.cacheDir)]).to.deep.equal([
      { removed: 8 },
      [],
    ]);
    await server.get('/0.html', accepting('br'));
    expect(await server.outcomes('quick')).to.equal(1);
  });

  it('lists the paths with the most server errors, and a refused reload until one is applied', async () => {
    const app = await upstream((request, response) =>
      answering(request.url.repeat(99), {}, 503)(request, response),
    );
    const cwd = folder({ 'bellows.yaml': '{}' });
    const server = await serve(undefined, { cwd, args: ['--upstream', app.url] });
    for (const path of ['/a?secret', '/a', '/with/a/longer/body']) await server.get(path);
    const { errors, statuses } = await server.api('stats');
    expect(statuses).to.deep.equal({ 503: 3 });
    expect(errors.map(({ path, requests, detail }) => [path, requests, detail])).to.deep.equal([
      ['/a', 2, '503'],
      ['/with/a/longer/body', 1, '503'],
    ]);
    for (const [settings, isRefused] of [
      ['unknown: 1', true],
      ['{}', false],
    ]) {
      write(cwd, { 'bellows.yaml': settings });
      process.kill(server.pid, 'SIGHUP');
      await until(
        async () =>
          (await server.api('stats')).problems.some(({ kind }) => kind === 'reload-refused') === isRefused,
      );
    }
  });

  it('reports an upstream that fails its health check, with no traffic, until it passes', async () => {
    const app = await upstream(answering('', {}, 500));
    const settings = { upstream: app.url, proxy: { health: { path: '/health', interval: '1s' } } };
    const server = await serve(undefined, { settings, fakeClock: true });
    const messages = async () => (await server.api('stats')).problems.map(({ message }) => message).join();
    expect(await until(messages)).to.equal(`Upstream ${app.url} is down: it fails its health check.`);
    app.handler = answering('');
    await server.advanceClock(1000);
    await until(async () => (await messages()) === '');
  });

  it('takes changes only by POST, from no other page, and never on the public port', async () => {
    const server = await serve(folder());
    const post = async (headers) => (await server.admin('/api/reset', headers, { method: 'POST' })).status;
    expect((await server.admin('/api/purge')).status).to.equal(405);
    for (const headers of [
      { origin: 'http://evil.test' },
      { origin: 'null' },
      { 'sec-fetch-site': 'same-site' },
      { host: 'rebound.test' },
    ])
      expect(await post(headers)).to.equal(403);
    expect(await post({ origin: `http://127.0.0.1:${server.adminPort}` })).to.equal(200);
    for (const path of ['/metrics', '/api/stats', '/healthz'])
      expect((await server.get(path)).status).to.equal(404);
  });

  it('needs a token off loopback', async () => {
    const [closed, guarded] = await Promise.all(
      [{}, { token: 'sesame' }].map((admin) =>
        serve(folder(), { settings: { admin: { host: '0.0.0.0', ...admin } } }),
      ),
    );
    const status = async (server, token) =>
      (await server.admin('/api/stats', { authorization: `Bearer ${token}` })).status;
    expect([
      await status(closed, ''),
      await status(guarded, 'sesam'),
      await status(guarded, 'sesame'),
    ]).to.deep.equal([403, 401, 200]);
    expect((await closed.admin('/metrics')).status).to.equal(200);
  });
});
