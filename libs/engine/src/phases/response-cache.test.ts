import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { purgeIdsOf } from '@bellows/http-cache';
import { cachedApp, cacheStatusOf, editionOf, FRESH } from '../../../../test/support/cached-app.ts';
import { text } from '../../../../test/support/data.ts';
import { closeEngines, engineWith } from '../../../../test/support/engine.ts';
import { fakeClock } from '../../../../test/support/in-process.ts';
import { until } from '../../../../test/support/until.ts';
import { stopUpstreams } from '../../../../test/support/upstream.ts';

const START = Date.UTC(2030, 0, 1);
const dateAt = (seconds) => new Date(START + 1000 * seconds).toUTCString();
const control = (value, others) => ({ 'cache-control': value, ...others });

/** `answer` is the response's headers, or a function as for `cachedApp`. Both sides have one clock. */
async function cacheWith(answer = FRESH, settings = {}) {
  const clock = fakeClock(START);
  const app = await cachedApp(async (request, response) => {
    response.setHeader('date', new Date(clock.now()).toUTCString());
    return typeof cache.answer === 'function' ? cache.answer(request, response) : { headers: cache.answer };
  });
  const all = { upstream: app.url, ...settings, proxy: { cache: true, ...settings.proxy } };
  const { get, services } = engineWith(all, { clock });
  const cache = {
    app,
    answer,
    get,
    services,
    wait: (seconds) => clock.advance(1000 * seconds),
    /** `hit`, `miss` and so on. Each argument is the headers of one request. */
    async results(...requests) {
      const results = [];
      for (const headers of requests) results.push((await get('/', headers)).cacheStatus.result);
      return results.join(' ');
    },
  };
  return cache;
}

const validating = (headers, changes) => (request) =>
  request.headers['if-none-match'] === '"1"'
    ? { status: 304, headers: { etag: '"1"', ...changes } }
    : { headers: { etag: '"1"', ...headers } };

describe('the response cache', () => {
  afterEach(() => (stopUpstreams(), closeEngines()));

  describe('keeps a response fresh', () => {
    for (const [seconds, headers, settings] of [
      [60, control('max-age=60')],
      [60, control('MAX-AGE="060"')],
      [60, control('max-age=60, max-age=600')],
      [60, control('x="max-age=600, y", max-age=60')],
      [60, control('max-age=600, s-maxage=60')],
      [60, control('max-age=60', { expires: dateAt(600) })],
      [60, control('no-store, must-understand, max-age=60')],
      [60, { expires: dateAt(60) }],
      [60, { expires: dateAt(60), date: 'soon' }],
      [40, { expires: dateAt(40), date: dateAt(-20) }],
      [40, control('max-age=60', { age: '20' })],
      [40, control('max-age=60', { age: '20, 50' })],
      [60, control('max-age=60', { age: '-20' })],
      [60, control('no-store', { 'cdn-cache-control': 'max-age=60' })],
      [60, control('max-age=60', { 'cdn-cache-control': 'max-age=600, &' })],
      [60, { 'last-modified': dateAt(-600) }],
      [86_400, { 'last-modified': dateAt(-1e8) }],
      [2 ** 31, control(`max-age=${'9'.repeat(400)}`)],
      [60, {}, { proxy: { cacheLifetime: '1m' } }],
      [60, {}, { expires: { enabled: true, default: '1m' } }],
      [60, {}, { headers: [{ set: 'Cache-Control', value: 'max-age=60' }] }],
      [60, FRESH, { proxy: { cacheMaxLifetime: '1m' } }],
    ])
      it(`for ${seconds} s with ${JSON.stringify([headers, settings]).slice(0, 110)}`, async () => {
        const cache = await cacheWith(headers, { ...settings, fastPath: false });
        await cache.get('/');
        cache.wait(seconds - 0.001);
        expect(await cache.results({})).to.equal('hit');
        cache.wait(0.001);
        expect(await cache.results({})).to.equal('miss');
      });
  });

  describe('does not store', () => {
    for (const [reason, answer, asked, settings] of [
      ['no-lifetime', {}],
      ['no-lifetime', control('public')],
      ['no-lifetime', control('max-age=-60')],
      ['no-lifetime', control('max-age=6.5')],
      ['no-lifetime', control('max-age =60')],
      ['no-lifetime', control('max-age=60; no-cache')],
      ['no-lifetime', control('max-age=60, no-cache')],
      ['no-lifetime', { expires: '0' }],
      ['no-lifetime', { 'cdn-cache-control': 'max-age="60"', expires: dateAt(60) }],
      [
        'no-lifetime',
        () => ({ status: 500, headers: { etag: '"1"' } }),
        {},
        { proxy: { cacheLifetime: '1m' } },
      ],
      ['no-lifetime', {}, {}, { proxy: { cacheLifetime: '1m', cacheLifetimeFor: 'etag-only' } }],
      ['no-lifetime', {}, {}, { headers: [{ set: 'Cache-Control', value: 'no-cache, max-age=60' }] }],
      [
        'vary',
        control('public, max-age=60'),
        { cookie: 'a=1' },
        { headers: [{ append: 'Vary', value: 'Cookie' }] },
      ],
      ['private', control('max-age=60, private="x"')],
      ['private', control('max-age=60', { 'cdn-cache-control': 'private' })],
      ['private', FRESH, {}, { headers: [{ set: 'Cache-Control', value: 'private' }] }],
      ['no-store', control('max-age=60, No-Store')],
      ['no-store', FRESH, control('no-store')],
      ['set-cookie', control('public, max-age=60', { 'set-cookie': 'a=1' })],
      ['credentials', FRESH, { cookie: 'a=1' }],
      ['credentials', FRESH, { 'x-api-key': '1' }],
      ['authorization', control('max-age=60, must-revalidate'), { authorization: 'Bearer a' }],
      ['vary', { ...FRESH, vary: 'a, *' }],
      ['vary', control('public, max-age=60', { vary: 'Cookie' }), { cookie: 'a=1' }],
      ['protected', control('public, max-age=60'), {}, { require: [{ addresses: ['127.0.0.1'] }] }],
      ['no-cache', FRESH, {}, { variables: [{ set: 'no-cache' }] }],
      ['precondition', FRESH, { 'if-match': '"1"' }],
      ['status', () => ({ status: 431, headers: FRESH })],
      ['status', () => ({ status: 599, headers: control('max-age=60, must-understand') })],
      ['too-large', FRESH, {}, { proxy: { cacheMaxSize: '1k' } }],
      ['event-stream', { ...FRESH, 'content-type': 'text/event-stream' }],
      [
        'no-length',
        ({ socket }) => void socket.end('HTTP/1.0 200 OK\r\nCache-Control: max-age=60\r\n\r\nhal'),
      ],
    ])
      it(`for "${reason}": ${JSON.stringify([answer, asked, settings])}`, async () => {
        const { get, app } = await cacheWith(answer, settings);
        expect(cacheStatusOf(await get('/', asked))).to.match(new RegExp(`^fwd=.*; detail=${reason}$`));
        await get('/');
        expect(app.count('/')).to.equal(2);
      });

    it('a response that broke off', async () => {
      let cut;
      const cache = await cacheWith((_, response) => {
        response.writeHead(200, FRESH).write(text(2_000_000), () => (cut = () => response.destroy()));
      });
      const first = cache.get('/').catch(() => 'broken');
      (await until(() => cut))();
      expect(await first).to.equal('broken');
      cache.answer = FRESH;
      expect(editionOf(await cache.get('/'))).to.equal(2);
    });

    it('the headers that it is told to leave out', async () => {
      const headers = control('max-age=60, no-cache="x-a"', { 'set-cookie': 'a=1', 'x-a': '1', 'x-b': '2' });
      const { get } = await cacheWith(headers, { proxy: { cacheIgnoreHeaders: ['Set-Cookie'] } });
      expect((await get('/')).headers).to.include({ 'set-cookie': 'a=1', 'x-a': '1' });
      expect((await get('/')).headers)
        .to.include({ age: '0', 'x-b': '2' })
        .and.not.have.any.keys('set-cookie', 'x-a');
    });
  });

  describe('with credentials', () => {
    const user = { authorization: 'Bearer a', cookie: 'a=1' };

    it('shares what is public', async () => {
      expect(await (await cacheWith(control('s-maxage=60'))).results(user, {}, user)).to.equal(
        'miss hit hit',
      );
    });

    it('shares what a rule calls public', async () => {
      const cache = await cacheWith({}, { headers: [{ set: 'Cache-Control', value: 'public, max-age=60' }] });
      expect(await cache.results({ cookie: 'a=1' }, {})).to.equal('miss hit');
    });

    it('renews a stale response without them', async () => {
      const cache = await cacheWith(control('max-age=60, stale-while-revalidate=600'));
      await cache.get('/');
      cache.wait(61);
      await until(async () => editionOf(await cache.get('/', { cookie: 'a=1' })) === 2);
      expect(cache.app.seen[1].headers).not.to.have.property('cookie');
    });

    it('asks the upstream for a user, and keeps what anonymous clients get', async () => {
      expect(await (await cacheWith()).results({}, user, {})).to.equal('miss miss hit');
      const guessed = await cacheWith({ 'last-modified': dateAt(-1e6) });
      expect(await guessed.results({}, { cookie: 'a=1' }, {})).to.equal('miss miss hit');
    });

    it("gives a 304's cookie to its own client only", async () => {
      const { get } = await cacheWith(validating(control('no-cache'), { 'set-cookie': 'id=1', ...FRESH }));
      await get('/');
      expect(await get('/')).to.nested.include({ status: 200, 'headers.set-cookie': 'id=1' });
      expect(cacheStatusOf(await get('/'))).to.equal('fwd=stale; fwd-status=304; detail=set-cookie');
    });
  });

  describe('keeps apart', () => {
    for (const [name, other, answer, settings] of [
      ['hosts', { host: 'other.test' }],
      ['ports in Host', { host: 'site.test:81' }],
      ['a path override', { 'x-original-url': '/admin' }],
      ['a method override with underscores', { x_http_method_override: 'DELETE' }],
      ["a framework's own header", { 'x-middleware-prefetch': '1' }],
      ['what Vary names', { 'x-theme': 'dark' }, { ...FRESH, vary: 'X-Theme' }],
      [
        'what a rule adds to Vary',
        { 'x-theme': 'dark' },
        FRESH,
        { headers: [{ append: 'Vary', value: 'X-Theme' }] },
      ],
      ['an empty header and none', { 'x-theme': '' }, { ...FRESH, vary: 'X-Theme' }],
      [
        'origins, without Vary',
        { origin: 'http://a.test' },
        { ...FRESH, 'access-control-allow-origin': 'http://a.test' },
      ],
      [
        "a trusted proxy's schemes",
        { 'x-forwarded-proto': 'https' },
        FRESH,
        { proxy: { trusted: ['127.0.0.1'] } },
      ],
      [
        'a header that a rule sets',
        { 'user-agent': 'Phone' },
        FRESH,
        {
          requestHeaders: [
            { set: 'X-Mobile', value: '1', when: [{ header: 'User-Agent', matches: 'Phone' }] },
          ],
        },
      ],
    ])
      it(name, async () => {
        const { get } = await cacheWith(answer, settings);
        const editions = [];
        for (const headers of [{}, {}, {}, other, other, other, {}])
          editions.push(editionOf(await get('/', headers)));
        expect(editions).to.deep.equal([1, 1, 1, 2, 2, 2, 1]);
      });

    it('schemes and queries', async () => {
      const { get, app } = await cacheWith();
      for (const encrypted of [true, false])
        await get('/', {}, { connection: { localPort: 8080, encrypted } });
      await get('/?');
      expect(app.seen).to.have.length(3);
    });

    it('nothing that the upstream does not see', async () => {
      const cache = await cacheWith({ ...FRESH, vary: 'Accept-Language, Accept-Encoding' });
      const hidden = { host: 'SITE.test:80', 'x-forwarded-host': 'evil.test', connection: 'accept-language' };
      const german = { 'accept-language': 'de, en' };
      expect(
        await cache.results({ ...hidden, ...german }, { 'accept-encoding': 'br' }, german, {
          'accept-language': 'DE,en',
        }),
      ).to.equal('miss hit miss hit');
      expect(cache.app.seen[0].headers).to.include({ host: 'site.test', 'x-forwarded-host': 'site.test' });
    });
  });

  describe('validates', () => {
    it('a stale response, and takes the new headers but for those of the body', async () => {
      const changes = control('max-age=90', { 'x-a': '2', 'content-encoding': 'gzip' });
      const cache = await cacheWith(validating(control('max-age=60', { 'x-a': '1', 'x-b': '1' }), changes));
      await cache.get('/');
      cache.wait(60);
      expect(cacheStatusOf(await cache.get('/'))).to.equal('fwd=stale; fwd-status=304; stored');
      cache.wait(80);
      const hit = await cache.get('/');
      expect(hit.headers).to.include({
        'x-a': '2',
        'x-b': '1',
        age: '80',
        'cache-status': 'Bellows; hit; ttl=10',
      });
      expect([editionOf(hit), hit.headers['content-encoding']]).to.deep.equal([1, undefined]);
    });

    it('again without conditions if the 304 is about another response', async () => {
      const { get } = await cacheWith(validating(control('no-cache'), { etag: '"2"' }));
      expect([editionOf(await get('/')), editionOf(await get('/'))]).to.deep.equal([1, 3]);
    });

    for (const [directive, result] of Object.entries({
      'no-cache': 'revalidated',
      'max-age=0': 'revalidated',
      'max-age=29': 'revalidated',
      'max-age=30': 'hit',
      'max-age=x': 'hit',
      'min-fresh=31': 'revalidated',
      'min-fresh=30': 'hit',
      'only-if-cached': 'hit',
    }))
      it(`by the request's ${directive}: ${result}`, async () => {
        const cache = await cacheWith(validating(control('max-age=60')));
        await cache.get('/');
        cache.wait(30);
        expect(await cache.results(control(directive))).to.equal(result);
      });

    it('on no reload if the response is immutable, or reloads are ignored', async () => {
      const reload = control('max-age=0');
      expect(await (await cacheWith(control('max-age=60, immutable'))).results({}, reload)).to.equal(
        'miss hit',
      );
      const ignoring = await cacheWith(FRESH, { proxy: { cacheIgnoreReload: true } });
      expect(await ignoring.results({}, reload, { pragma: 'no-cache' })).to.equal('miss hit hit');
    });

    it('by a HEAD that has nothing to compare, but only once', async () => {
      const { get, wait } = await cacheWith(FRESH, { fastPath: false });
      await get('/');
      for (const edition of [1, 4]) {
        wait(600);
        await get('/', {}, { method: 'HEAD' });
        expect(editionOf(await get('/'))).to.equal(edition);
      }
    });

    it('by a HEAD, which also shows a change', async () => {
      const cache = await cacheWith({ ...FRESH, etag: '"1"' });
      const head = () => cache.get('/', control('no-cache'), { method: 'HEAD' });
      await cache.get('/');
      expect([(await head()).cacheStatus.result, await cache.results({})]).to.deep.equal([
        'revalidated',
        'hit',
      ]);
      cache.answer = { ...FRESH, etag: '"2"' };
      expect([(await head()).cacheStatus.result, await cache.results({})]).to.deep.equal(['miss', 'miss']);
    });
  });

  describe('answers by itself', () => {
    const headers = { ...FRESH, etag: '"1"', 'last-modified': dateAt(-9) };

    it("conditions, on a miss too, and with a compressed response's own tag", async () => {
      const { get, app } = await cacheWith(headers);
      expect((await get('/', { 'if-none-match': '"1"' })).status).to.equal(304);
      const gzip = { 'accept-encoding': 'gzip' };
      const { etag } = (await get('/', gzip)).headers;
      const again = await get('/', { ...gzip, 'if-none-match': etag });
      expect(again).to.nested.include({
        status: 304,
        'headers.etag': etag,
        'headers.vary': 'Accept-Encoding',
      });
      expect((await get('/', { 'if-modified-since': dateAt(0) })).status).to.equal(304);
      expect((await get('/', { 'if-none-match': '"0"', 'if-modified-since': dateAt(0) })).status).to.equal(
        200,
      );
      expect(app.seen).to.have.length(1);
    });

    for (const size of [3000, 3_000_000])
      it(`ranges of ${size} bytes, from one whole response`, async () => {
        const body = text(size);
        const { get, app } = await cacheWith(() => ({ headers, body }));
        for (const result of ['miss', 'hit'])
          expect(await get('/', { range: 'bytes=5-9', 'accept-encoding': 'gzip' })).to.nested.include({
            status: 206,
            text: String(body.subarray(5, 10)),
            'cacheStatus.result': result,
          });
        expect((await get('/', { range: 'bytes=5-9', 'if-range': '"0"' })).status).to.equal(200);
        expect((await get('/', { range: `bytes=${size}-` })).status).to.equal(416);
        expect(app.seen.map((request) => request.headers.range)).to.deep.equal([undefined]);
      });

    it('no range of a long body that it does not store', async () => {
      const { get, app } = await cacheWith(({ headers }) =>
        headers.range
          ? { status: 206, headers: { 'content-range': 'bytes 0-1/9' }, body: 'ab' }
          : { body: text(3e6) },
      );
      for (const count of [2, 3])
        expect([(await get('/', { range: 'bytes=0-1' })).text, app.count('/')]).to.deep.equal(['ab', count]);
    });

    it('504 to only-if-cached', async () => {
      const { get, app } = await cacheWith();
      expect([(await get('/', control('only-if-cached'))).status, app.seen.length]).to.deep.equal([504, 0]);
    });
  });

  describe('sends a stale response', () => {
    it('while it is renewed, once and within the window', async () => {
      const cache = await cacheWith(control('s-maxage=60, stale-while-revalidate=30'));
      await cache.get('/');
      cache.wait(89);
      const stale = await Promise.all([cache.get('/'), cache.get('/')]);
      expect(stale.map(({ headers }) => headers['cache-status'])).to.deep.equal(
        Array(2).fill('Bellows; hit; ttl=-29'),
      );
      await until(async () => editionOf(await cache.get('/')) === 2);
      cache.wait(90);
      expect([editionOf(await cache.get('/')), cache.app.count('/')]).to.deep.equal([3, 3]);
    });

    for (const answer of [{ status: 404 }, { headers: control('private') }])
      it(`no more, once the upstream has answered ${JSON.stringify(answer)}`, async () => {
        const cache = await cacheWith(control('max-age=60, stale-while-revalidate=600, stale-if-error=600'));
        await cache.get('/');
        cache.wait(61);
        cache.answer = () => answer;
        await until(async () => editionOf(await cache.get('/')) > 1);
        cache.wait(61);
        cache.answer = () => ({ status: 503 });
        expect((await cache.get('/')).status).to.equal(503);
      });

    for (const [status, directives, asked, settings] of [
      [200, 'max-age=60, stale-if-error=31'],
      [200, 's-maxage=60, stale-if-error=31'],
      [200, 'max-age=60', 'stale-if-error=31'],
      [200, 'max-age=60', 'max-stale=31'],
      [200, 'max-age=60', undefined, { cacheStaleIfError: '31s' }],
      [503, 'max-age=60'],
      [503, 'max-age=60, stale-if-error=30'],
      [503, 'max-age=60', 'max-stale=30'],
      [503, 's-maxage=60', 'max-stale'],
      [503, 'max-age=60, must-revalidate, stale-if-error=99, stale-while-revalidate=99', 'max-stale'],
    ])
      it(`${status === 200 ? 'for' : 'not for'} an error, with ${JSON.stringify([directives, asked, settings])}`, async () => {
        const cache = await cacheWith(control(directives), { proxy: settings });
        await cache.get('/');
        cache.wait(90);
        cache.answer = () => ({ status: 503 });
        expect((await cache.get('/', asked && control(asked))).status).to.equal(status);
        cache.app.stop();
        const unreachable = directives.includes('must-revalidate') ? 504 : 502;
        expect((await cache.get('/', asked && control(asked))).status).to.equal(
          status === 200 ? 200 : unreachable,
        );
      });
  });

  describe('invalidates', () => {
    for (const [method, status, headers, gone] of [
      ['POST', 200, {}, ['/a']],
      ['DELETE', 204, {}, ['/a']],
      ['M-SEARCH', 200, {}, ['/a']],
      ['POST', 303, { location: 'b', 'content-location': 'https://site.test/c' }, ['/a', '/b', '/c']],
      ['PUT', 200, { location: 'http://other.test/b' }, ['/a']],
      ['POST', 403, { location: '/b' }, []],
      ['OPTIONS', 200, {}, []],
    ])
      it(`[${gone}] after ${method} /a gets ${status} ${JSON.stringify(headers)}`, async () => {
        const { get } = await cacheWith((request) =>
          request.method === 'GET' ? { headers: FRESH } : { status, headers },
        );
        const paths = ['/a', '/b', '/c'];
        for (const path of paths) await get(path);
        await get('/a', {}, { method });
        const replies = await Promise.all(paths.map((path) => get(path)));
        expect(paths.filter((_, index) => replies[index].cacheStatus.result !== 'hit')).to.deep.equal(gone);
      });
  });

  it("invalidates whatever the unsafe request's own key is, and what is on its way", async () => {
    const gate = Promise.withResolvers();
    const cache = await cacheWith(({ method, url }) =>
      method === 'GET' && url === '/slow' ? gate.promise : { headers: FRESH },
    );
    await cache.get('/');
    const slow = cache.get('/slow', control('max-age=0'));
    await until(() => cache.app.count('/slow'));
    for (const path of ['/', '/slow'])
      await cache.get(path, { 'x-http-method-override': 'PUT' }, { method: 'POST' });
    cache.wait(60);
    gate.resolve({ headers: FRESH });
    await slow;
    expect([await cache.get('/'), await cache.get('/slow')].map(editionOf)).to.deep.equal([3, 3]);
  });

  describe('purges', () => {
    const paths = ['/news/a', '/news/a?page=2', '/newsletter', '/caf%C3%A9', `/${'x'.repeat(300)}`];
    const tags = { '/news/a': { 'surrogate-key': 'one two' }, '/newsletter': { 'cache-tag': 'three,two' } };
    for (const [selection, gone] of [
      [{ urls: ['https://SITE.test:443/news/a#top'] }, [0]],
      [{ urls: ['http://other.test/news/a'] }, []],
      [{ urls: ['/café', paths[4]] }, [3, 4]],
      [{ prefixes: ['http://site.test/news/'] }, [0, 1]],
      [{ prefixes: ['/news'] }, [0, 1, 2]],
      [{ prefixes: ['http://site.te'] }, []],
      [{ prefixes: ['http://site.test'] }, [0, 1, 2, 3, 4]],
      [{ tags: ['two'] }, [0, 2]],
      [{ tags: ['three', 'on'] }, [2]],
    ])
      it(JSON.stringify(selection).slice(0, 80), async () => {
        const { get, services } = await cacheWith(({ url }) => ({ headers: { ...FRESH, ...tags[url] } }));
        const editions = async () => (await Promise.all(paths.map((path) => get(path)))).map(editionOf);
        // The later rounds leave ready responses.
        for (let round = 0; round < 3; round++) await editions();
        await services.responses.purge(purgeIdsOf(selection));
        const expected = paths.map((_, index) => (gone.includes(index) ? 2 : 1));
        expect([await editions(), await editions()]).to.deep.equal([expected, expected]);
      });

    it('a response that is on its way, for those that wait too', async () => {
      const gate = Promise.withResolvers();
      const cache = await cacheWith(() => gate.promise);
      const [first, second] = [cache.get('/'), cache.get('/')];
      await until(() => cache.app.count('/'));
      await cache.services.responses.purge(purgeIdsOf({ tags: ['one'] }));
      gate.resolve({ headers: { ...FRESH, 'cache-tag': 'one' } });
      expect([await first, await second, await cache.get('/')].map(editionOf)).to.deep.equal([1, 2, 2]);
    });
  });

  describe('collapses misses', () => {
    /** Sends the requests, and answers them once `expected` have reached the upstream. */
    async function together(cache, requests, expected, headers) {
      const [gate, before] = [Promise.withResolvers(), cache.app.count('/')];
      cache.answer = () => gate.promise;
      const replies = requests.map((asked) => cache.get('/', asked));
      await until(() => cache.app.count('/') === before + expected);
      gate.resolve({ headers });
      return Promise.all(replies);
    }

    it('into one request for each variant', async () => {
      const cache = await cacheWith();
      const requests = [...'abcabcabc'].map((theme) => ({ 'x-theme': theme }));
      const editions = (await together(cache, requests, 1, { ...FRESH, vary: 'x-theme' })).map(editionOf);
      expect([editions.slice(3, 6), editions.slice(6)]).to.deep.equal(Array(2).fill(editions.slice(0, 3)));
      expect([new Set(editions).size, cache.app.count('/')]).to.deep.equal([3, 3]);
    });

    for (const headers of [control('private'), control('no-cache', { etag: '"1"' })])
      it(`but not with ${headers['cache-control']}, and then lets none wait`, async () => {
        const cache = await cacheWith();
        const requests = Array(5).fill({});
        expect(new Set((await together(cache, requests, 1, headers)).map(editionOf)).size).to.equal(5);
        cache.wait(20);
        await together(cache, requests, 5, headers);
        cache.wait(31);
        await together(cache, requests, 1, FRESH);
        expect(cache.app.count('/')).to.equal(11);
      });

    it('for anonymous clients, whatever a user got', async () => {
      const cache = await cacheWith();
      await together(cache, [{ cookie: 'a=1' }, {}, {}], 1, FRESH);
      expect(cache.app.count('/')).to.equal(2);
    });

    it('although the first client leaves', async () => {
      const gate = Promise.withResolvers();
      const cache = await cacheWith(() => gate.promise);
      const leaving = { onDisconnect: (listener) => (void nextTurn().then(listener), () => {}) };
      const replies = [cache.get('/', {}, leaving), cache.get('/')];
      await until(() => cache.app.count('/'));
      gate.resolve({ headers: FRESH });
      expect(cacheStatusOf(await replies[1])).to.equal('fwd=uri-miss; collapsed');
    });

    it('for cacheLockTimeout at most', async () => {
      const cache = await cacheWith(FRESH, { proxy: { cacheLockTimeout: '20ms' } });
      expect(await together(cache, [{}, {}, {}], 3, FRESH)).to.have.length(3);
    });
  });

  it('is on for the routes and rules that say so', async () => {
    const app = await cachedApp();
    const { get } = engineWith({
      upstream: app.url,
      routes: [{ prefix: '/route', to: app.url, cache: true }],
      rules: [{ path: '/rule', proxy: { cache: true } }],
    });
    const paths = ['/route', '/rule', '/other'];
    for (const path of [...paths, ...paths]) await get(path);
    expect(paths.map(app.count)).to.deep.equal([1, 1, 2]);
  });

  it('asks the access rules before every hit', async () => {
    const { get } = await cacheWith(FRESH, { require: [{ addresses: ['127.0.0.1'] }] });
    for (let count = 0; count < 3; count++) await get('/');
    expect(
      (await get('/', {}, { connection: { remoteAddress: '127.0.0.2', localPort: 8080 } })).status,
    ).to.equal(403);
  });
});
