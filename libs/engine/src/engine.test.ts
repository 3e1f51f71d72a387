import { mock } from 'node:test';
import { expect } from 'chai';
import { FileSource } from '@bellows/static';
import { text } from '../../../test/support/data.ts';
import { closeEngines, engineWith } from '../../../test/support/engine.ts';
import { folder } from '../../../test/support/folder.ts';
import { fakeClock } from '../../../test/support/in-process.ts';
import { answering, stopUpstreams, upstream } from '../../../test/support/upstream.ts';
import { explainRequest } from './explain/explain.ts';

const root = folder({
  'index.html': 'the app',
  'errors/404.html': 'our own page',
  'closed/index.html': 'secret',
  'closed/a.txt': 'secret',
});
const HTML = { accept: 'text/html' };
const GZIP = { 'accept-encoding': 'gzip' };
const CLOSED = { path: '/closed', require: { when: { header: 'x-pass' } } };
const PASS = { 'x-pass': '1' };

describe('the engine', () => {
  afterEach(async () => {
    mock.restoreAll();
    await closeEngines();
    stopUpstreams();
  });

  describe('access control', () => {
    it('refuses a client before it reveals that a file is missing, or is a folder', async () => {
      const { get } = engineWith({ root, rules: [CLOSED] });
      for (const [path, status] of Object.entries({
        '/closed/a.txt': 200,
        '/closed/none': 404,
        '/closed': 301,
      })) {
        expect((await get(path)).status, path).to.equal(403);
        expect((await get(path, PASS)).status, path).to.equal(status);
      }
    });

    it('refuses a client before it reveals that a file cannot be read', async () => {
      const { get } = engineWith({ root, rules: [CLOSED] });
      // File modes would not stop a test that runs as root.
      mock.method(FileSource.prototype, 'find', () => {
        throw Object.assign(new Error('too many open files'), { code: 'EMFILE' });
      });
      expect((await get('/closed/a.txt')).status).to.equal(403);
      expect((await get('/closed/a.txt', PASS)).status).to.equal(503);
    });

    it("applies an index file's own rules when its folder is asked for", async () => {
      const { get } = engineWith({ root, rules: [{ file: 'index.html', require: 'none' }] });
      expect((await get('/')).status).to.equal(403);
    });

    it('marks a request for a protected file as private, and no other', async () => {
      const { get } = engineWith({ root, rules: [CLOSED] });
      expect((await get('/closed/a.txt', PASS)).request.isPrivate).to.equal(true);
      expect((await get('/index.html', PASS)).request.isPrivate).to.equal(undefined);
    });

    it('sends nothing to the upstream for a refused request', async () => {
      const app = await upstream();
      const { get } = engineWith({ upstream: app.url, rules: [CLOSED] });
      expect([(await get('/closed/a')).status, (await get('/closed/b', PASS)).status]).to.deep.equal([
        403, 200,
      ]);
      expect(app.seen.map(({ url }) => url)).to.deep.equal(['/closed/b']);
    });
  });

  describe('an error document', () => {
    const withDocuments = (errorDocuments, settings = {}) =>
      engineWith({ root, errorDocuments, rules: [CLOSED], ...settings });

    it("is sent whole with the error's status, whatever the request's range and conditions", async () => {
      const { get } = withDocuments({ 404: '/errors/404.html' });
      const reply = await get('/none', { range: 'bytes=0-1', 'if-none-match': '*' });
      expect(reply).to.include({ status: 404, text: 'our own page' });
      expect(reply.headers['content-type']).to.match(/^text\/html/);
      expect(reply.headers).to.not.have.any.keys('etag', 'last-modified');
    });

    it("keeps the error's own headers, as a file or as a text", async () => {
      for (const [document, text] of [
        ['/errors/404.html', 'our own page'],
        ['Not so', 'Not so'],
      ]) {
        const reply = await withDocuments({ 405: document }).get('/', {}, { method: 'POST' });
        expect(reply).to.include({ status: 405, text });
        expect(reply.headers).to.include({ allow: 'GET, HEAD, OPTIONS', 'content-length': `${text.length}` });
      }
    });

    it('redirects when it is a URL, but never for a 401', async () => {
      const url = 'https://site.test/sorry';
      const auth = { type: 'basic', users: `${folder({ users: '' })}/users` };
      const { get } = withDocuments(
        { 401: url, 404: url },
        { auth, rules: [{ path: '/closed', require: 'valid-user' }] },
      );
      const moved = await get('/none');
      expect([moved.status, moved.headers.location]).to.deep.equal([302, url]);
      expect((await get('/closed/a.txt')).status).to.equal(401);
    });

    it('gives way to the plain error when the client may not read it, and that is logged', async () => {
      const { get, telemetry } = withDocuments({ 404: '/closed/a.txt' });
      expect(await get('/none')).to.include({ status: 404, text: '404 Not Found\n' });
      expect(telemetry.logged[0].message).to.include('/closed/a.txt cannot be served (403)');
      expect(await get('/none', PASS)).to.include({ status: 404, text: 'secret' });
    });

    it("replaces an upstream's error only if proxy.errors names it", async () => {
      const { url } = await upstream(answering('theirs', {}, 404));
      const textWith = async (errors) =>
        (await withDocuments({ 404: 'Our text' }, { upstream: url, proxy: { errors } }).get('/none')).text;
      expect([await textWith([]), await textWith([404])]).to.deep.equal(['theirs', 'Our text']);
    });

    it('is sent for an error in routing too, with the header rules that apply always', async () => {
      const app = await upstream();
      const { get } = withDocuments(
        { 400: 'Our text' },
        {
          routes: [{ pattern: '^/get-(.*)', to: `${app.url}/files/$1` }],
          headers: [
            { set: 'x-always', value: '1', always: true },
            { set: 'x-usual', value: '1' },
          ],
        },
      );
      const reply = await get('/get-..');
      expect(reply).to.include({ status: 400, text: 'Our text' });
      expect(reply.headers).to.include({ 'x-always': '1' }).and.not.have.property('x-usual');
    });
  });

  describe('the fallback page', () => {
    const SPA = { root, static: { spa: true } };
    const unknowing = async () => (await upstream(answering('unknown', {}, 404))).url;

    it('stands in for a missing page, but not for a missing script', async () => {
      const { get } = engineWith(SPA);
      expect(await get('/orders/7')).to.include({ status: 200, text: 'the app' });
      const [script, page] = [await get('/app.js'), await get('/app.js', HTML)];
      expect([script.status, page.status]).to.deep.equal([404, 200]);
      expect([script.headers.vary, page.headers.vary]).to.deep.equal(['Accept', 'Accept']);
    });

    it("replaces an upstream's 404 only for a client that accepts HTML, and both vary by Accept", async () => {
      const { get } = engineWith({ ...SPA, upstream: await unknowing() });
      const [page, api] = [await get('/orders/7', HTML), await get('/orders/7')];
      expect(page).to.include({ status: 200, text: 'the app' });
      expect(api).to.include({ status: 404, text: 'unknown' });
      expect([page.headers.vary, api.headers.vary]).to.deep.equal(['Accept', 'Accept']);
    });

    it("leaves a route's 404, a POST's 404 and an excluded path alone", async () => {
      const url = await unknowing();
      const routes = [
        { prefix: '/api', to: url },
        { prefix: '/off', to: 'off' },
      ];
      const { get } = engineWith({ ...SPA, upstream: url, routes });
      expect(await get('/api/7', HTML)).to.include({ status: 404, text: 'unknown' });
      expect(await get('/orders', HTML, { method: 'POST' })).to.include({ status: 404, text: 'unknown' });
      expect(await get('/off;a/7', HTML)).to.include({ status: 404, text: '404 Not Found\n' });
    });

    it('is served under its own access rules, with or without an upstream', async () => {
      for (const url of [undefined, await unknowing()]) {
        const { get } = engineWith({
          root,
          upstream: url,
          static: { fallback: '/closed/a.txt' },
          rules: [CLOSED],
        });
        expect((await get('/orders/7', HTML)).status).to.equal(403);
        expect(await get('/orders/7', { ...HTML, ...PASS })).to.include({ status: 200, text: 'secret' });
      }
    });
  });

  describe("an upstream's privacy", () => {
    it('holds when a rule removes the header that showed it', async () => {
      const app = await upstream(answering('page'));
      const { get } = engineWith({
        upstream: app.url,
        headers: [{ unset: 'set-cookie' }],
        requestHeaders: [{ unset: 'authorization' }],
      });
      expect((await get('/')).request.isPrivate).to.equal(undefined);
      expect((await get('/', { authorization: 'Bearer a' })).request.isPrivate).to.equal(true);
      app.handler = answering('page', { 'set-cookie': 'id=1' });
      expect((await get('/')).request.isPrivate).to.equal(true);
    });

    it('passes to the file that it names, and the name never reaches the client', async () => {
      const app = await upstream(answering('ignored', { 'x-sendfile': 'a.txt' }));
      const rules = [{ path: '/download', sendfile: { enabled: true, folders: [`${root}/closed`] } }];
      const { get } = engineWith({ upstream: app.url, rules });
      const [served, other] = [await get('/download'), await get('/other')];
      expect([served.text, served.request.isPrivate, other.text]).to.deep.equal(['secret', true, 'ignored']);
      expect({ ...served.headers, ...other.headers }).to.not.have.property('x-sendfile');
    });
  });

  it("varies by Accept when an error document is the single-page application's index", async () => {
    const { get } = engineWith({
      root: folder({ 'index.html': 'home', 'a.php': '' }),
      static: { spa: true },
      errorDocuments: { 403: '/gone.html' },
    });
    const reply = await get('/a.php', { accept: 'text/html' });
    expect([reply.status, reply.text, reply.headers.vary]).to.deep.equal([403, 'home', 'Accept']);
  });

  it('explains a request whose route refuses its path', async () => {
    const { engine, services } = engineWith({
      routes: [{ pattern: '^/get-(.*)', to: 'http://127.0.0.1:1/files/$1' }],
    });
    const query = { url: 'http://localhost/get-..', headers: {} };
    expect(await explainRequest(query, engine, services, 80)).to.include({ status: 400 });
  });

  it('keeps its logs, metrics and caches apart from those of another engine', async () => {
    const app = await upstream(answering(text(2000)));
    const settings = {
      root,
      routes: [{ prefix: '/app', to: app.url }],
      errorDocuments: { 404: '/missing.html' },
    };
    const lines = [[], []];
    const [one, other] = lines.map((own) =>
      engineWith(settings, { accessLog: { write: ({ url }) => own.push(url) } }),
    );
    const notFound = ({ telemetry }) =>
      telemetry.metrics.requests.of('none', 'identity', 'none', '404').value;

    await one.get('/none');
    expect(lines).to.deep.equal([['/none'], []]);
    expect([one, other].map(notFound)).to.deep.equal([1, 0]);
    expect([one, other].map(({ telemetry }) => telemetry.logged.length)).to.deep.equal([1, 0]);
    // A problem that one engine has logged once is still news to the other.
    await other.get('/none');
    expect(other.telemetry.logged).to.have.length(1);

    const outcomes = [];
    for (const { get } of [one, one, other]) outcomes.push((await get('/app', GZIP)).outcome);
    expect(outcomes).to.deep.equal(['dynamic', 'reused', 'dynamic']);
    expect([one, other].map(({ services }) => services.tiers.memory.usage().entries)).to.deep.equal([1, 0]);
  });

  it('counts a lifetime from the clock that it was given', async () => {
    const clock = fakeClock(Date.UTC(2030, 0, 1));
    const { get } = engineWith({ root, expires: { default: '1h' } }, { clock });
    expect((await get('/')).headers.expires).to.equal('Tue, 01 Jan 2030 01:00:00 GMT');
    clock.advance(90_000);
    expect((await get('/')).headers).to.include({
      expires: 'Tue, 01 Jan 2030 01:01:30 GMT',
      'cache-control': 'max-age=3600',
    });
  });
});
