import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

describe('several upstreams', () => {
  let a, b;
  const start = (proxy, first = {}) =>
    serve(undefined, { settings: { upstream: [{ url: a.url, ...first }, b.url], proxy } });
  async function answers(server, count, headers) {
    let all = '';
    while (all.length < count) all += (await server.get('/', headers)).body;
    return all;
  }
  beforeEach(async () => ([a, b] = await Promise.all([upstream(answering('a')), upstream(answering('b'))])));
  afterEach(() => stopServers().then(stopUpstreams));

  it('takes turns by weight, and goes round one that is down', async () => {
    const server = await start({}, { weight: 2 });
    expect(await answers(server, 6)).to.equal('abaaba');
    a.stop();
    expect(await answers(server, 4)).to.equal('bbbb');
    expect(await server.metric('bellows_upstream_up')).to.equal(1);
  });

  it('prefers the least busy', async () => {
    const server = await start({ balance: 'least-busy' });
    let held;
    a.handler = (_, response) => (held = response);
    const slow = server.get('/');
    await until(() => held);
    expect(await answers(server, 3)).to.equal('bbb');
    held.end();
    await slow;
  });

  it("sticks by its own cookie, or by the application's", async () => {
    const server = await start({ sticky: 'SID' }, { route: 'one' });
    expect(await answers(server, 3, { cookie: 'x=1; SID=abc.one' })).to.equal('aaa');
    await server.get('/');
    const [cookie] = (await server.get('/')).headers['set-cookie'][0].split(';');
    expect(await answers(server, 3, { cookie })).to.equal('bbb');
  });

  it('leaves out one that fails its health check, until it passes', async () => {
    let isWell = false;
    a.handler = ({ url }, response) => response.writeHead(url === '/health' && !isWell ? 503 : 200).end('a');
    const server = await start({ health: { path: '/health', interval: '200ms' } });
    await until(async () => (await server.metric('bellows_upstream_up')) === 1);
    expect(await answers(server, 4)).to.equal('bbbb');
    isWell = true;
    await until(async () => (await answers(server, 2)).includes('a'));
  });
});
