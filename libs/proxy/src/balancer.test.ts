import { expect } from 'chai';
import { requestFor } from '../../../test/support/in-process.ts';
import { closeRouters, routerWith } from '../../../test/support/router.ts';
import { until } from '../../../test/support/until.ts';
import { answering, stopUpstreams, upstream } from '../../../test/support/upstream.ts';
import { UpstreamError } from './client.ts';

const REFUSED = new UpstreamError('connect', 'refused');

/** `choices` spells the upstreams that are chosen as `a`, `b` and so on. */
function balancerOf(addresses, proxy = {}) {
  const { router, clock } = routerWith({
    upstream: addresses.map((address, index) => ({ url: `http://127.0.0.1:${index + 1}`, ...address })),
    proxy,
  });
  const { balancer } = router.fallback;
  const { upstreams } = balancer;
  const choices = (count, headers = {}, tried = []) =>
    Array.from(
      { length: count },
      () => 'abc'[upstreams.indexOf(balancer.choose(requestFor('/', headers), tried))],
    ).join('');
  return { balancer, upstreams, choices, clock };
}

describe('the balancer', () => {
  afterEach(() => {
    closeRouters();
    stopUpstreams();
  });

  it("shares requests by weight, and spreads a heavy upstream's turns out", () => {
    expect(balancerOf([{}, {}, {}]).choices(6)).to.equal('abcabc');
    expect(balancerOf([{ weight: 5 }, {}, {}]).choices(14)).to.equal('aabacaa'.repeat(2));
  });

  it('chooses the fewest open requests for the weight with least-busy, and takes turns in a tie', () => {
    const {
      upstreams: [a, b],
      choices,
    } = balancerOf([{ weight: 2 }, {}], { balance: 'least-busy' });
    a.addRequest({});
    expect(choices(3)).to.equal('bbb');
    b.addRequest({});
    expect(choices(3)).to.equal('aaa');
    a.addRequest({});
    expect(choices(3)).to.equal('aba');
  });

  it('ignores open requests with round-robin', () => {
    const { upstreams, choices } = balancerOf([{}, {}]);
    upstreams[0].addRequest({});
    expect(choices(4)).to.equal('abab');
  });

  it('avoids an upstream that cannot be reached, until its rest is over', () => {
    const { upstreams, choices, clock } = balancerOf([{}, {}], { health: { rest: '10s' } });
    upstreams[0].recordFailure(REFUSED);
    clock.advance(9999);
    expect(choices(4)).to.equal('bbbb');
    clock.advance(2);
    expect(choices(4)).to.equal('abab');
  });

  it('ends the rest of an upstream that answers', () => {
    const { upstreams, choices } = balancerOf([{}, {}]);
    upstreams[0].recordFailure(REFUSED);
    upstreams[0].markUp();
    expect(choices(2)).to.equal('ab');
  });

  it('does not rest an upstream for a broken or late response', () => {
    const { upstreams, choices } = balancerOf([{}, {}]);
    for (const kind of ['broken', 'timeout']) upstreams[0].recordFailure(new UpstreamError(kind, 'failed'));
    expect(choices(2)).to.equal('ab');
  });

  it('prefers a resting upstream to one that this request has tried, and always chooses one', () => {
    const { upstreams, choices } = balancerOf([{}, {}]);
    upstreams[0].recordFailure(REFUSED);
    expect(choices(2, {}, [upstreams[1]])).to.equal('aa');
    expect(choices(2, {}, upstreams)).to.equal('ab');
  });

  it('avoids an upstream that fails its health check, until it passes', async () => {
    const app = await upstream(answering('down', {}, 500));
    const health = { path: '/up', interval: '50ms' };
    const { upstreams, choices } = balancerOf([{ url: app.url }, { url: (await upstream()).url }], {
      health,
    });
    await until(() => !upstreams[0].isHealthy && upstreams[1].isHealthy && choices(2) === 'bb');
    app.handler = answering('up');
    await until(() => choices(2).includes('a'));
  });

  describe('with a sticky cookie', () => {
    it('keeps a client with the upstream that its cookie names, while that is healthy', () => {
      const { upstreams, choices } = balancerOf([{}, {}], { sticky: 'node' });
      const headers = { cookie: `other=1; node=${upstreams[1].id}` };
      expect(choices(3, headers)).to.equal('bbb');
      upstreams[1].recordFailure(REFUSED);
      expect(choices(3, headers)).to.equal('aaa');
    });

    it('takes turns for a cookie of another name, or with an unknown value', () => {
      const { upstreams, choices } = balancerOf([{}, {}], { sticky: 'node' });
      expect(choices(2, { cookie: `mynode=${upstreams[1].id}` }) + choices(2, { cookie: 'node=x' })).to.equal(
        'abab',
      );
    });

    it('sets the cookie only when the client lacks it, and marks it Secure over HTTPS', () => {
      const {
        balancer,
        upstreams: [a, b],
      } = balancerOf([{}, {}], { sticky: 'node' });
      const cookie = `node=${a.id}; Path=/; HttpOnly; SameSite=Lax`;
      expect(balancer.cookieFor(a, undefined, false)).to.equal(cookie);
      expect(balancer.cookieFor(a, `node=${b.id}`, true)).to.equal(`${cookie}; Secure`);
      expect(balancer.cookieFor(a, `node=${a.id}`, false)).to.equal(undefined);
    });

    it("follows the route in an application's session id, and sets no cookie of its own", () => {
      const { balancer, upstreams, choices } = balancerOf([{ route: 'one' }, { route: 'two' }], {
        sticky: 'SID',
      });
      expect(choices(3, { cookie: 'SID=12.34.two' })).to.equal('bbb');
      expect(balancer.cookieFor(upstreams[0], undefined, false)).to.equal(undefined);
    });
  });
});
