import { expect } from 'chai';
import { HttpError, parseTarget } from '@bellows/http';
import { closeRouters, routerWith } from '../../../test/support/router.ts';

/** No request is sent to it. */
const APP = 'http://127.0.0.1:1';

function targetFor(settings, base, sent) {
  const { router, config } = routerWith({ routes: [{ ...settings, to: APP + base }] });
  const target = parseTarget(sent);
  const route = router.routeFor(target.path);
  return route.targetFor(target, route.balancer.upstreams[0].address.path, route.settingsUnder(config));
}

describe('the router', () => {
  afterEach(closeRouters);

  it('takes the first route that matches whole segments, and leaves exceptions to later ones', () => {
    const { router } = routerWith({
      routes: [
        { prefix: '/api', except: ['/api/old'], to: APP },
        { prefix: '/api/new', to: APP },
        { prefix: '/api/old', to: APP },
      ],
    });
    const prefixes = ['/api', '/api/new/1', '/api/old/1', '/apiary'].map(
      (path) => router.routeFor(path)?.paths.prefix,
    );
    expect(prefixes).to.deep.equal(['/api', '/api', '/api/old', undefined]);
  });

  it('excludes a path that is switched off, or excepted with no other route to take it', () => {
    const { router } = routerWith({
      routes: [
        { prefix: '/api/off', to: 'off' },
        { prefix: '/api', except: ['/api/files', '/api/old'], to: APP },
        { prefix: '/api/old', to: APP },
      ],
    });
    const paths = ['/api/off/1', '/api/files/1', '/api/old/1', '/api/1'];
    expect(paths.filter((path) => router.excludes(router.routeFor('/api'), path))).to.deep.equal(
      paths.slice(0, 2),
    );
    expect(router.excludesPaths).to.equal(true);
    expect(routerWith({ routes: [{ prefix: '/api', to: APP }] }).router.excludesPaths).to.equal(false);
  });

  it("lets a route's own settings override the site's", () => {
    const { router, config } = routerWith({
      proxy: { retries: 5, via: false },
      routes: [{ prefix: '/', to: APP, retries: 0 }],
    });
    expect(router.routeFor('/').settingsUnder(config)).to.include({ retries: 0, via: false });
  });

  describe("the upstream's target", () => {
    const API = { prefix: '/api' };
    const REST = { pattern: '^/u/(.*)' };
    for (const [behaviour, settings, base, sent, expected] of [
      ['is as it was sent when the URL has no path', API, '', '/api//%7ea?b=%20', '/api//%7ea?b=%20'],
      ["has the URL's path in the place of the prefix", API, '/v2', '/api/a?b', '/v2/a?b'],
      ['has one slash at the joint', { prefix: '/api/' }, '/v2/', '/api/a', '/v2/a'],
      ["is the URL's path for the prefix itself", API, '/v2', '/api', '/v2'],
      ['loses a prefix that was sent escaped', API, '/v2', '/%61pi/%61', '/v2/%61'],
      ['has single slashes with mergeSlashes', { ...API, mergeSlashes: true }, '', '/api//a', '/api/a'],
      [
        "has Apache's escapes with normalizeEscapes",
        { ...API, normalizeEscapes: true },
        '',
        '/api/%7e%c3%a9',
        '/api/~%C3%A9',
      ],
      ["follows the URL's path when a pattern's groups are unused", REST, '/v2', '/u/a', '/v2/u/a'],
      ['has the groups of a pattern, still escaped', REST, '/users/$1', '/u/a%3Fb?c', '/users/a%3Fb?c'],
      ["does not double a group's own slash", { pattern: '^/u(/.*)' }, '/$1', '/u/a', '/a'],
      [
        'keeps a group within one query parameter',
        REST,
        '/find?name=$1',
        '/u/a&b=c?d',
        '/find?name=a%26b%3Dc&d',
      ],
    ]) {
      it(behaviour, () => expect(targetFor(settings, base, sent)).to.equal(expected));
    }

    it("is refused when a group climbs out of the URL's path", () => {
      for (const sent of ['/get-..', '/get-%2e%2e/a', '/get-..;/a'])
        expect(() => targetFor({ pattern: '^/get-(.*)' }, '/files/$1', sent), sent)
          .to.throw(HttpError)
          .with.property('status', 400);
    });
  });
});
