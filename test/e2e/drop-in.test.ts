// Sends the same requests to `compression` with `serve-static` and to Bellows' middleware, and compares the answers.
import { symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import { accepting } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { closing, host, isolated, library, stopHosts } from '../support/library.ts';
import { npmInstalled } from '../support/npm.ts';

const ours = await library('express');
const page = text(5000);
const FILES = [
  'index.html',
  'a.txt',
  'a b.txt',
  'é.txt',
  'about.html',
  'main.htm',
  'docs/index.html',
  'docs/main.htm',
  'empty/x.txt',
  '.hidden',
  '.git/config.txt',
  'run.php',
];
const PATHS =
  '/ /a.txt /a.txt?x=1 /a.txt/ /a%20b.txt /%C3%A9.txt /about /main /docs /docs?q=1 /docs/ //docs /empty /empty/ /none /.hidden /.none /.git/config.txt /%2egit/config.txt /run.php /link.txt /docs%2findex.html /docs/../a.txt'.split(
    ' ',
  );
const REFUSED = ['/../secret', '/%2e%2e/secret', '/%zz', '/a.txt%00'];
const OPTIONS = [
  {},
  { acceptRanges: false, etag: false, lastModified: false },
  { cacheControl: false, maxAge: 1000 },
  { maxAge: '2d', immutable: true },
  { maxAge: Infinity },
  { dotfiles: 'allow' },
  { dotfiles: 'deny', fallthrough: false },
  { dotfiles: 'ignore', fallthrough: false },
  { extensions: ['htm', 'html'], index: 'main.htm' },
  { index: false, redirect: false },
  {
    setHeaders: (response, path, { size }) =>
      response.set({
        'Cache-Control': 'no-cache',
        'Content-Type': 'text/x-own',
        'X-File': `${encodeURI(path)} ${size}`,
        ETag: '"own"',
      }),
  },
];

/** What a client or a later middleware can tell, apart from the values of validators and the wording of errors. */
function observed({ status, headers, body }) {
  const isFile = status === 200 || status === 206;
  const {
    'cache-control': control,
    'accept-ranges': ranges,
    'content-range': range,
    'x-file': file,
    location,
    allow,
  } = headers;
  const ofFile = {
    control,
    ranges,
    file,
    body: String(body),
    type: headers['content-type']?.split(';')[0],
    modified: headers['last-modified'],
    hasTag: 'etag' in headers,
  };
  return { status, location, allow, range, next: headers['x-next'], ...(isFile && ofFile) };
}

describe('replacing `compression` and `serve-static`', () => {
  let load, root;
  before(() => {
    load = createRequire(
      join(npmInstalled('express@5', 'compression@1', 'serve-static@2', 'express-session@1'), 'package.json'),
    );
    root = folder(Object.fromEntries(FILES.map((name) => [name, text(3000, name)])));
    symlinkSync(join(folder({ 'outside.txt': page }), 'outside.txt'), join(root, 'link.txt'));
  });
  afterEach(stopHosts);

  function both(build) {
    const { options } = isolated();
    const theirs = { compression: load('compression'), serveStatic: load('serve-static') };
    const own = {
      compression: (given) => closing(ours.compression({ ...options, ...given })),
      serveStatic: (path, given) => closing(ours.serveStatic(path, { ...options, ...given })),
    };
    return Promise.all(
      [theirs, own].map((middleware) => host(build(load('express')().set('env', 'test'), middleware))),
    );
  }

  for (const options of OPTIONS)
    it(`serves files alike with ${JSON.stringify(options, (_, value) => (typeof value === 'function' ? 'a function' : value))}`, async () => {
      const apps = await both((app, { serveStatic }) =>
        app
          .use('/mount', serveStatic(root, options))
          .use(
            '/gone',
            (request, response, next) => ((request.url = '/about.html'), response.status(410), next()),
            serveStatic(root, options),
          )
          .use(serveStatic(root, options))
          .use((_, response) => response.set('x-next', 'yes').status(404).end()),
      );
      const requests = [
        ...[...PATHS, '/mount', '/gone', ...PATHS.map((path) => `/mount${path}`)].map((path) => [path]),
        ['/a.txt', {}, { method: 'HEAD' }],
        ['/a.txt', {}, { method: 'POST' }],
        ...['bytes=0-9', 'bytes=-5', 'bytes=9000-', 'lines=1'].map((range) => ['/a.txt', { range }]),
        ['/a.txt', { 'if-none-match': '"own"' }],
        ['/a.txt', { 'if-match': '"other"' }],
        ['/a.txt', { 'if-modified-since': new Date(Date.now() + 60_000).toUTCString() }],
      ];
      for (const args of requests) {
        const [expected, actual] = await Promise.all(
          apps.map(async (app) => observed(await app.get(...args))),
        );
        expect(actual, JSON.stringify(args)).to.deep.equal(expected);
      }
      for (const path of REFUSED)
        for (const app of apps) expect((await app.get(path)).status, path).to.be.within(400, 404);
    });

  for (const order of ['before', 'after'])
    it(`compresses alike with express-session mounted ${order} it`, async () => {
      const apps = await both((app, { compression }) => {
        const session = load('express-session')({
          secret: 'secret',
          resave: false,
          saveUninitialized: false,
        });
        return app
          .use(order === 'before' ? [session, compression()] : [compression(), session])
          .use((request, _, next) => ((request.session.seen = true), next()))
          .get('/send', (_, response) => response.send(String(page)))
          .get('/json', (_, response) => response.json({ page: String(page) }))
          .get('/small', (_, response) => response.send('small'))
          .get('/file', (_, response) => response.sendFile(join(root, 'a.txt')))
          .get('/redirect', (_, response) => response.redirect('/send'))
          .get('/empty', (_, response) => response.status(204).end())
          .get('/error', () => Promise.reject(new Error('failed')))
          .get(
            '/parts',
            (_, response) => (
              response.type('text').write(page),
              response.flush(),
              setImmediate(() => response.end(page))
            ),
          );
      });
      for (const path of ['/send', '/json', '/small', '/file', '/redirect', '/empty', '/error', '/parts'])
        for (const coding of ['gzip', 'br', 'identity']) {
          const [expected, actual] = await Promise.all(
            apps.map(async (app) => {
              const { status, headers, coding: used, body } = await app.get(path, accepting(coding));
              return {
                status,
                cookies: headers['set-cookie']?.length,
                vary: headers.vary,
                ...(status < 500 && { used, body: String(body) }),
              };
            }),
          );
          expect(actual, `${path} ${coding}`).to.deep.equal(expected);
        }
    });
});
