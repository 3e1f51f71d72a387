import { expect } from 'chai';
import { sumOf } from '../support/bellows.ts';
import { cachedApp, editionOf } from '../support/cached-app.ts';
import { accepting, request } from '../support/client.ts';
import { text } from '../support/data.ts';
import { announced, designedPage, holding } from '../support/dictionaries.ts';
import { folder } from '../support/folder.ts';
import { closing, isolated, library, stopHosts } from '../support/library.ts';
import { htpasswd } from '../support/logins.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const { serve } = await library('index');
const page = text(20_000);
const start = async (settings) => closing(await serve({ port: 0, cache: { dir: folder() }, ...settings }));

describe('serve()', () => {
  afterEach(() => stopHosts().then(stopUpstreams));

  it('serves files, an upstream, sites and logins, and warms the root', async () => {
    const { options, metric } = isolated();
    const { port } = await start({
      ...options,
      root: folder({ 'index.html': page, 'staff/a.txt': 'a' }),
      upstream: (await upstream(answering(page))).url,
      auth: { type: 'basic', users: `${folder({ users: htpasswd('ada', 'secret') })}/users` },
      rules: [{ path: '/staff', require: [{ validUser: true }] }],
      sites: [{ names: ['other.test'], port: 'main', root: folder({ 'index.html': 'other' }) }],
    });
    await until(async () => (await metric('bellows_jobs_total', { result: 'built' })) === 4);
    for (const path of ['/', '/app'])
      expect(await request(port, path, accepting('br'))).to.deep.include({ coding: 'br', body: page });
    expect(String((await request(port, '/', { host: 'other.test' })).body)).to.equal('other');
    expect((await request(port, '/staff/a.txt')).status).to.equal(401);
    expect((await request(port, '/staff/a.txt', {}, { auth: 'ada:secret' })).status).to.equal(200);
    // The application sends the same bytes as the file, so it gets the file's variant.
    expect(await metric('bellows_requests_total', { outcome: 'hit' })).to.equal(2);
  });

  it('retains responses, and builds a site dictionary @slow', async () => {
    const app = await upstream((incoming, response) =>
      answering(designedPage(incoming.url), { 'cache-control': 'max-age=99, immutable' })(incoming, response),
    );
    const { port } = await start({ upstream: app.url, retain: '1h', dictionary: { site: true } });
    for (let count = 0; count < 8; count++) await request(port, `/${count}`);
    const path = await until(async () => announced(await request(port, '/0')));
    expect((await request(port, '/new', holding((await request(port, path)).body))).coding).to.equal('dcz');
    app.handler = answering('gone', {}, 404);
    expect(String((await request(port, '/1')).body)).to.equal(designedPage('/1'));
  });

  it("stores an upstream's responses for the next server, and purges them", async () => {
    const app = await cachedApp();
    const settings = {
      upstream: app.url,
      proxy: { cache: true },
      cache: { dir: folder() },
      admin: { port: 0 },
    };
    const edition = async ({ port }) => editionOf(await request(port, '/', { host: 'site.test' }));
    const first = await start(settings);
    expect([await edition(first), await edition(first)]).to.deep.equal([1, 1]);
    await first.close();
    const second = await start(settings);
    expect(await edition(second)).to.equal(1);
    await request(second.adminPort, '/api/purge?url=/', {}, { method: 'POST' });
    expect(await edition(second)).to.equal(2);
  });

  it('keeps two servers apart, and has an admin port only when asked', async () => {
    const [one, two] = [
      await start({ root: folder({ a: '1' }), admin: { port: 0 } }),
      await start({ root: folder({ a: '2' }) }),
    ];
    const bodies = await Promise.all(
      [one, two, two].map(async ({ port }) => String((await request(port, '/a')).body)),
    );
    expect([bodies, two.adminPort]).to.deep.equal([['1', '2', '2'], undefined]);
    expect(sumOf(String((await request(one.adminPort, '/metrics')).body), 'bellows_requests_total')).to.equal(
      1,
    );
    expect((await request(one.adminPort, '/')).status).to.equal(200);
  });

  it('finishes an open response at close(), and then refuses connections', async () => {
    let finish;
    const app = await upstream((_, response) => (finish = () => response.end('late')));
    const server = await start({ upstream: app.url });
    const answer = request(server.port, '/');
    await until(() => finish);
    const closed = server.close();
    finish();
    expect(String((await answer).body)).to.equal('late');
    await closed;
    expect(await request(server.port, '/').catch(({ code }) => code)).to.equal('ECONNREFUSED');
  });

  it('rejects with the name of a bad setting, or the cause of a busy port', async () => {
    const { port } = await start({ root: folder() });
    const bad = [
      [{ prot: 1 }, 'prot: unknown option. Did you mean "port"?'],
      [{ root: '/no/such/folder' }, 'root: the folder /no/such/folder does not exist'],
      [{ workers: 4 }, 'workers: expected 1'],
      [{ root: folder(), port }, 'the port is already in use'],
    ];
    for (const [settings, message] of bad)
      expect(String(await start(settings).catch((error) => error))).to.include(message);
  });
});
