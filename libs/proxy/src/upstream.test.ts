import { expect } from 'chai';
import { HttpError } from '@bellows/http';
import { closeRouters, routerWith } from '../../../test/support/router.ts';

const URL = 'http://127.0.0.1:1';

function open(upstream, mayHaveLeft = false) {
  const request = {
    mayHaveLeft,
    abort(error) {
      request.error = error;
      upstream.removeRequest(request);
    },
  };
  upstream.addRequest(request);
  return request;
}

describe("an upstream's open requests", () => {
  let upstream, onOtherRoute;
  beforeEach(() => {
    const { router } = routerWith({
      upstream: URL,
      routes: [{ prefix: '/a', to: URL }],
      proxy: { connections: 1 },
    });
    [upstream, onOtherRoute] = [router.fallback, router.routeFor('/a')].map(
      ({ balancer }) => balancer.upstreams[0],
    );
  });
  afterEach(closeRouters);

  it('are limited to twice its connections, and the next gets a 503', () => {
    const first = open(upstream);
    upstream.ensureCapacity();
    open(upstream);
    expect(() => upstream.ensureCapacity())
      .to.throw(HttpError)
      .that.deep.includes({ status: 503, headers: { 'retry-after': '1' } });
    upstream.removeRequest(first);
    expect(() => upstream.ensureCapacity()).to.not.throw();
  });

  it('lose the clients that may have left, but only when there is no room', () => {
    const halfClosed = open(upstream, true);
    upstream.ensureCapacity();
    expect(halfClosed.error).to.equal(undefined);
    const waiting = open(upstream);
    upstream.ensureCapacity();
    expect([halfClosed.error.status, waiting.error]).to.deep.equal([503, undefined]);
  });

  it('each leave once, in any order', () => {
    const [a, b, c] = [open(upstream), open(upstream), open(upstream)];
    expect([a, a, c, b, c].map((request) => upstream.removeRequest(request))).to.deep.equal([
      true,
      false,
      true,
      true,
      false,
    ]);
    expect(upstream.load).to.equal(0);
  });

  it('count towards its load on every route that leads to it', () => {
    open(upstream);
    expect(onOtherRoute.load).to.equal(1);
  });
});
