import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

describe('an operator @slow', () => {
  afterEach(async () => {
    await stopServers();
    stopUpstreams();
  });

  it('drains a member in every worker, through a reload and a crash, and restores it', async () => {
    const [a, b] = [await upstream(answering('a')), await upstream(answering('b'))];
    const to = [
      { url: a.url, route: 'one' },
      { url: b.url, route: 'two' },
    ];
    const server = await serve(undefined, {
      workers: 2,
      settings: { upstream: to, proxy: { sticky: 'SID' } },
    });
    const post = async (action, name) => {
      const { status, body } = await server.admin(
        `/api/upstreams/${action}`,
        {},
        { method: 'POST', body: JSON.stringify({ upstream: name }) },
      );
      return { status, ...JSON.parse(body) };
    };
    /** Each request has a connection of its own, so they reach both workers. */
    const answers = async (headers) => {
      const all = await Promise.all(Array.from({ length: 24 }, () => server.get('/', headers)));
      return [...new Set(all.map(({ status, body }) => (status === 200 ? String(body) : status)))]
        .sort()
        .join('');
    };

    let finish;
    a.handler = (request, response) =>
      request.url === '/long' ? (finish = () => response.end('done')) : response.end('a');
    const long = server.get('/long', { cookie: 'SID=1.one' });
    await until(() => finish);
    expect((await post('drain', `${a.url}/`)).upstreams).to.eql([
      { upstream: a.url, route: 'one', state: 'draining', healthy: true, requests: 1 },
    ]);
    expect([await answers(), await answers({ cookie: 'SID=1.one' })]).to.eql(['b', 'a']);
    finish();
    expect(String((await long).body)).to.equal('done');
    expect(await server.metric('bellows_upstream_active', { upstream: a.url })).to.equal(0);

    process.kill(server.pid, 'SIGHUP');
    await until(
      () =>
        server.logs().some(({ msg }) => msg.startsWith('Reloaded')) && server.children('http').length === 2,
    );
    for (const { pid } of server.children('http')) process.kill(pid, 'SIGKILL');
    await until(async () => (await server.metric('bellows_process_restarts_total', { role: 'http' })) === 2);
    expect(await answers()).to.equal('b');

    await post('disable', 'two');
    expect([await answers(), await answers({ cookie: 'SID=1.two' })]).to.eql(['503', '503']);
    for (const name of ['one', 'two']) await post('restore', name);
    expect(await answers()).to.equal('ab');
    expect([(await post('drain', 'three')).status, (await post('drain')).status]).to.eql([404, 400]);
  });

  it('cannot be impersonated through the forward proxy, which refuses the admin port', async () => {
    const forwardProxy = { enabled: true, require: 'all', allow: '127.0.0.1' };
    const server = await serve(undefined, { settings: { forwardProxy } });
    const response = await server.get(`http://127.0.0.1:${server.adminPort}/api/stats`);
    expect(String(response.body)).to.match(/^403 .*own ports/);
    expect((await server.get('/bellows.yaml')).status).to.equal(404);
    expect(await server.metric('bellows_forward_proxy_refusals_total', { reason: 'own-port' })).to.equal(1);
  });
});
