import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { purgeIdsOf } from '@bellows/http-cache';
import { accepting } from '../../../../test/support/client.ts';
import { CODINGS, decode, noise, text } from '../../../../test/support/data.ts';
import { filesIn, folder, write } from '../../../../test/support/folder.ts';
import { closeNodes, nodeWith } from '../../../../test/support/in-process-node.ts';
import { until } from '../../../../test/support/until.ts';
import { answering, stopUpstreams, upstream } from '../../../../test/support/upstream.ts';

const CHUNK = '/assets/chunk-Cq4xT7bN.js';
const script = text(5000);
const PAGE = { accept: 'text/html' };
const DAY = 86_400;
const RETAINING = { retain: '7d', static: { immutable: ['assets/**'] } };
const withStatic = (settings) => ({ ...settings, static: { ...RETAINING.static, ...settings.static } });

/** A node whose folder had these files in `assets` until a deploy removed that. */
async function afterDeploy(settings = {}, files = { [CHUNK]: script }, before = settings) {
  const root = folder({ 'index.html': 'the page', ...files });
  const old = await nodeWith({ root, ...RETAINING, ...withStatic(before) });
  const results = await old.retain();
  rmSync(join(root, 'assets'), { recursive: true });
  const node = await nodeWith({ root, ...RETAINING, ...withStatic(settings) }, old.cacheDir);
  return Object.assign(node, { results });
}

const statusOf = async (node, ...request) => (await node.get(...request)).status;

describe('retain', () => {
  afterEach(() => (stopUpstreams(), closeNodes()));

  describe('for files', () => {
    it('sends what the folder sent, in every coding, with conditions and ranges', async () => {
      const files = {
        [CHUNK]: script,
        '/assets/é ü.png': noise(3000),
        '/assets/tiny.css': 'a{}',
        '/assets/empty.js': '',
      };
      const root = folder(files);
      const node = await nodeWith({ root, ...RETAINING });
      await node.retain();
      const answers = async () => {
        const all = [];
        for (const path of Object.keys(files))
          for (const coding of ['identity', ...CODINGS]) {
            const { status, headers, bytes } = await node.get(encodeURI(path), accepting(coding));
            const {
              'content-type': type,
              'content-encoding': sent = 'identity',
              'cache-control': control,
            } = headers;
            all.push([
              status,
              type,
              sent,
              control,
              headers['last-modified'],
              decode(bytes, sent),
              coding === 'identity' && headers.etag,
            ]);
          }
        return all;
      };
      const before = await answers();
      rmSync(join(root, 'assets'), { recursive: true });
      expect(await answers()).to.deep.equal(before);
      expect(await statusOf(node, CHUNK, { 'if-none-match': before[0].at(-1) })).to.equal(304);
      expect((await node.get(`${CHUNK}?v=1`, { range: 'bytes=0-9' })).bytes).to.deep.equal(
        script.subarray(0, 10),
      );
      expect(await statusOf(node, CHUNK, {}, { method: 'POST' })).to.equal(405);
    });

    it('ends after its time, and covers only immutable files', async () => {
      const node = await afterDeploy(
        { static: { immutable: ['auto'] } },
        { [CHUNK]: script, 'assets/app.js': script },
      );
      expect(node.results).to.deep.equal({ [CHUNK]: 'stored' });
      node.wait(7 * DAY);
      expect([await statusOf(node, CHUNK), await statusOf(node, '/assets/app.js')]).to.deep.equal([200, 404]);
      node.wait(DAY / 24);
      expect(await statusOf(node, CHUNK)).to.equal(404);
    });

    it('takes a file that was served before any scan saw it', async () => {
      const root = folder({ [CHUNK]: script });
      const node = await nodeWith({ root, ...RETAINING });
      await node.get(CHUNK);
      await Promise.all(node.retaining);
      rmSync(join(root, CHUNK));
      expect((await node.get(CHUNK)).bytes).to.deep.equal(script);
    });

    const REWRITE = 'RewriteEngine On\nRewriteCond %{REQUEST_FILENAME} !-f\nRewriteRule . /index.html [L]\n';
    for (const [name, settings, files] of [
      ['static.spa', { static: { spa: true } }],
      ['static.fallback', { static: { fallback: '/index.html' } }],
      ['a rewrite in .htaccess', { htaccess: { allow: ['All'] } }, { '.htaccess': REWRITE }],
    ])
      it(`comes before ${name}, which never answers for an immutable path`, async () => {
        const node = await afterDeploy(settings, { [CHUNK]: script, ...files });
        expect((await node.get(CHUNK, PAGE)).bytes).to.deep.equal(script);
        expect(await statusOf(node, '/assets/never-seen.js', PAGE)).to.equal(404);
        expect((await node.get('/some/page', PAGE)).text).to.equal('the page');
      });

    it('comes before the upstream that has the other paths', async () => {
      const app = await upstream(answering('from the application'));
      const node = await afterDeploy({ upstream: app.url });
      expect((await node.get(CHUNK)).bytes).to.deep.equal(script);
      expect((await node.get('/assets/other.js')).text).to.equal('from the application');
    });

    for (const [name, rule, status] of [
      ['a path', { path: '/assets', require: 'none' }, 403],
      ['a file name', { file: '*.js', require: 'none' }, 403],
      ['a redirect', { path: '/assets', redirects: [{ prefix: '/assets', status: 410 }] }, 410],
      ['retain: off', { path: '/assets', retain: 'off' }, 404],
    ])
      it(`obeys a rule for ${name} that came later`, async () => {
        const node = await afterDeploy(
          { rules: [rule], rewrites: [{ pattern: '^/x$', to: '/y' }] },
          undefined,
          {},
        );
        expect(await statusOf(node, CHUNK)).to.equal(status);
      });

    it('stores a protected file only with storePrivate, and then only for those who pass a rule', async () => {
      const rules = [{ path: '/assets', require: { addresses: ['127.0.0.1'] } }];
      const closed = await afterDeploy({ rules });
      expect([closed.results[CHUNK], await statusOf(closed, CHUNK)]).to.deep.equal(['private', 404]);
      expect(filesIn(closed.cacheDir).filter((path) => /-(identity|retained)$/.test(path))).to.deep.equal([]);

      const node = await afterDeploy({ rules, static: { storePrivate: true } });
      expect((await node.get(CHUNK)).headers['cache-control']).to.match(/^private/);
      expect(await statusOf(node, CHUNK, {}, { connection: { remoteAddress: '192.0.2.1' } })).to.equal(403);
    });

    it('withholds a link to a protected file, whose own path no rule covers', async () => {
      const root = folder({ 'secret/a.js': script, 'assets/b.js': script });
      symlinkSync('../secret/a.js', join(root, CHUNK));
      const rules = [{ path: '/secret', require: 'none' }];
      const node = await nodeWith({
        root,
        ...RETAINING,
        ...withStatic({ rules, static: { storePrivate: true } }),
      });
      await node.retain();
      rmSync(join(root, 'assets'), { recursive: true });
      expect([await statusOf(node, CHUNK), await statusOf(node, '/assets/b.js')]).to.deep.equal([404, 200]);
    });

    it('leaves out scripts, large files, and files that a rewrite hides', async () => {
      const node = await afterDeploy(
        { compression: { largeSize: 4000 }, htaccess: { allow: ['All'] } },
        {
          [CHUNK]: script,
          'assets/a.php': '<?php',
          'assets/paid/a.js': 'paid',
          'assets/paid/.htaccess': 'RewriteEngine On\nRewriteRule . /index.html [L]\n',
        },
      );
      expect(node.results).to.deep.equal({ [CHUNK]: 'too-large' });
    });

    it('keeps sites apart', async () => {
      const [a, b] = [folder({ [CHUNK]: script }), folder()];
      const sites = [
        { names: ['a.test'], root: a },
        { names: ['b.test'], root: b },
      ];
      const node = await nodeWith({ ...RETAINING, sites });
      await node.retain();
      rmSync(join(a, CHUNK));
      expect([
        await statusOf(node, CHUNK, { host: 'a.test' }),
        await statusOf(node, CHUNK, { host: 'b.test' }),
      ]).to.deep.equal([200, 404]);
    });

    for (const selection of [
      { urls: [CHUNK] },
      { urls: [`https://www.a.test${CHUNK}?v=2`] },
      { prefixes: ['https://a.test/assets/ch'] },
    ])
      it(`is withdrawn by a purge of ${JSON.stringify(selection)}, though another node still has the file`, async () => {
        const root = folder({ [CHUNK]: script, 'assets/other.js': script });
        const old = await nodeWith({ root, ...RETAINING });
        await old.retain();
        const node = await nodeWith({ root: folder(), ...RETAINING }, old.cacheDir);
        expect(await statusOf(node, CHUNK)).to.equal(200);
        await node.services.responses.purge(purgeIdsOf(selection));
        old.background.retainer.renewAll();
        await old.retain();
        node.wait(3);
        expect([await statusOf(node, CHUNK), await statusOf(node, '/assets/other.js')]).to.deep.equal([
          404, 200,
        ]);
      });

    it('is a miss once the content is damaged', async () => {
      const node = await afterDeploy();
      for (const path of filesIn(node.cacheDir).filter((each) => each.endsWith('-identity')))
        write('/', { [path]: 'damaged' });
      expect(await statusOf(node, CHUNK)).to.equal(404);
    });
  });

  describe("for an upstream's responses", () => {
    const IMMUTABLE = {
      'content-type': 'text/javascript',
      'cache-control': 'max-age=31536000, immutable',
      etag: '"v1"',
    };

    /** The upstream sends `headers` once, and 404 from then on. */
    async function afterResponse(headers, { asked, settings, body = script } = {}) {
      const app = await upstream(answering(body, headers));
      const node = await nodeWith({ upstream: app.url, retain: '7d', ...settings });
      await node.get(CHUNK, asked);
      app.handler = answering(script, IMMUTABLE);
      await node.get('/last.js');
      await until(() => filesIn(node.cacheDir).some((path) => path.endsWith('-retained')));
      await Promise.all(node.retaining);
      app.handler = answering('gone', {}, 404);
      return Object.assign(node, { app });
    }

    it('takes the place of a 404, with the same headers', async () => {
      const node = await afterResponse({
        ...IMMUTABLE,
        'access-control-allow-origin': '*',
        'x-request-id': '1',
      });
      const { status, headers, bytes } = await node.get(CHUNK);
      expect([status, bytes]).to.deep.equal([200, script]);
      expect(headers)
        .to.include({ ...IMMUTABLE, 'access-control-allow-origin': '*' })
        .and.not.have.property('x-request-id');
      const br = await node.get(CHUNK, accepting('br'));
      expect(decode(br.bytes, 'br')).to.deep.equal(script);
      expect(await statusOf(node, CHUNK, accepting('br', { 'if-none-match': br.headers.etag }))).to.equal(
        304,
      );
      expect((await node.get(CHUNK, { range: 'bytes=0-9' })).bytes).to.deep.equal(script.subarray(0, 10));
      for (const other of [
        [`${CHUNK}?v=2`],
        [CHUNK, { host: 'other.test' }],
        [CHUNK, {}, { method: 'DELETE' }],
      ])
        expect(await statusOf(node, ...other)).to.equal(404);
      for (const kept of [403, 410, 500]) {
        node.app.handler = answering('no', {}, kept);
        expect(await statusOf(node, CHUNK)).to.equal(kept);
      }
    });

    it('decodes one that the upstream had compressed', async () => {
      const node = await afterResponse(
        { ...IMMUTABLE, 'content-encoding': 'gzip', vary: 'Accept-Encoding' },
        { body: gzipSync(script), asked: accepting('gzip') },
      );
      expect((await node.get(CHUNK)).bytes).to.deep.equal(script);
    });

    it('is withdrawn by its tag', async () => {
      const node = await afterResponse({ ...IMMUTABLE, 'cache-tag': 'build-1' });
      await node.services.responses.purge(purgeIdsOf({ tags: ['build-1'] }));
      expect([await statusOf(node, CHUNK), await statusOf(node, '/last.js')]).to.deep.equal([404, 200]);
    });

    const auto = { settings: { static: { immutable: ['auto'] } } };
    for (const [name, status, headers, options] of [
      ['a hashed name', 200, { 'content-type': 'text/javascript' }, auto],
      ['a page at a hashed name', 404, {}, auto],
      ['a response that is not immutable', 404, { ...IMMUTABLE, 'cache-control': 'max-age=99' }],
      ['a private one', 404, { ...IMMUTABLE, 'cache-control': 'private, immutable' }],
      ['one that sets a cookie', 404, { ...IMMUTABLE, 'set-cookie': 'a=1' }],
      ['one for a login', 404, IMMUTABLE, { asked: { authorization: 'x' } }],
      ['one that varies', 404, { ...IMMUTABLE, vary: 'Accept-Language' }],
      ['one for a single origin', 404, { ...IMMUTABLE, 'access-control-allow-origin': 'https://a.test' }],
      ['one for a rewritten URL', 404, IMMUTABLE, { asked: { 'x-original-url': '/other' } }],
    ])
      it(`gives ${status} for ${name}`, async () => {
        expect(await statusOf(await afterResponse(headers, options), CHUNK)).to.equal(status);
      });

    it("falls back on the application's files that a deploy has warmed", async () => {
      const deploy = await nodeWith({ root: folder({ [CHUNK]: script }), ...RETAINING });
      await deploy.retain();
      const app = await upstream(answering('gone', {}, 404));
      const node = await nodeWith({ upstream: app.url, ...RETAINING }, deploy.cacheDir);
      expect(decode((await node.get(CHUNK, accepting('gzip'))).bytes, 'gzip')).to.deep.equal(script);
    });
  });
});
