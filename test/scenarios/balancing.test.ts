import { expect } from 'chai';
import { serve } from '../support/bellows.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

describe('several upstreams', () => {
  const HEALTH_INTERVAL = 10 * 60_000;
  const pairs = {};
  let server;
  let isWell = false;
  async function answers(path, count, headers) {
    let all = '';
    while (all.length < count) all += (await server.get(path, headers)).body;
    return all;
  }
  const upCounts = (pair) =>
    Promise.all(pair.map(({ url }) => server.metric('bellows_upstream_up', { upstream: url })));
  before(async () => {
    for (const name of ['weighted', 'busy', 'sticky', 'checked'])
      pairs[name] = await Promise.all([upstream(answering('a')), upstream(answering('b'))]);
    pairs.checked[0].handler = ({ url }, response) =>
      response.writeHead(url === '/health' && !isWell ? 503 : 200).end('a');
    const both = ([a, b], first) => [{ url: a.url, ...first }, b.url];
    const settings = {
      upstream: both(pairs.weighted, { weight: 2 }),
      routes: [
        { prefix: '/busy', to: both(pairs.busy), balance: 'least-busy' },
        { prefix: '/sticky', to: both(pairs.sticky, { route: 'one' }), sticky: 'SID' },
        {
          prefix: '/checked',
          to: both(pairs.checked),
          health: { path: '/health', interval: `${HEALTH_INTERVAL}ms` },
        },
      ],
    };
    server = await serve(undefined, { settings, keep: true, fakeClock: true });
  });
  after(() => server.stop().then(stopUpstreams));

  it('takes turns by weight, and goes round one that is down', async () => {
    expect(await answers('/', 6)).to.equal('abaaba');
    pairs.weighted[0].stop();
    expect(await answers('/', 4)).to.equal('bbbb');
    expect(await upCounts(pairs.weighted)).to.deep.equal([0, 1]);
  });

  it('prefers the least busy', async () => {
    let held;
    pairs.busy[0].handler = (_, response) => (held = response);
    const slow = server.get('/busy');
    await until(() => held);
    expect(await answers('/busy', 3)).to.equal('bbb');
    held.end();
    await slow;
  });

  it("sticks by its own cookie, or by the application's", async () => {
    expect(await answers('/sticky', 3, { cookie: 'x=1; SID=abc.one' })).to.equal('aaa');
    await server.get('/sticky');
    const [cookie] = (await server.get('/sticky')).headers['set-cookie'][0].split(';');
    expect(await answers('/sticky', 3, { cookie })).to.equal('bbb');
  });

  it('leaves out one that fails its health check, until it passes', async () => {
    await until(async () => String(await upCounts(pairs.checked)) === '0,1');
    expect(await answers('/checked', 4)).to.equal('bbbb');
    isWell = true;
    await server.advanceClock(HEALTH_INTERVAL);
    await until(async () => (await answers('/checked', 2)).includes('a'));
  });
});
