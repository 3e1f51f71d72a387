import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const page = text(5000);
const html = { 'content-type': 'text/html' };
const PAGES = {
  '/own-502': answering('', {}, 502),
  '/reset': (request) => request.socket.resetAndDestroy(),
  '/silent': () => {},
  '/short'(request, response) {
    response.writeHead(200, { ...html, 'content-length': 9e6 }).write(page);
    request.socket.end();
  },
  '/paused': (_, response) => response.writeHead(200, html).write(page),
  '/events': answering('data: a\n\n', { 'content-type': 'text/event-stream' }),
  '/cookie': answering(page, { 'set-cookie': 'a=b' }),
  '/page': answering(page),
  '/cached/fresh': answering(page, { 'cache-control': 'max-age=600' }),
  '/cached/stale': answering(page, { 'cache-control': 'max-age=60', age: 600, etag: '"a"' }),
  '/cached/vary': answering(page, { 'cache-control': 'max-age=600', vary: 'Accept-Language' }),
};

describe('bellows explain', () => {
  let server, root, app, garbled;
  const explain = async (path, headers = {}) => {
    const url = path.startsWith('/') ? `http://localhost${path}` : path;
    const body = JSON.stringify({ url, headers: { 'accept-encoding': 'br', ...headers } });
    return JSON.parse((await server.admin('/api/explain', {}, { method: 'POST', body })).body);
  };
  async function says(path, topic, expected, headers?) {
    const { steps } = await explain(path, headers);
    expect(steps[topic]?.join('\n') ?? '', `${path}: ${JSON.stringify(steps)}`).to.match(expected);
  }

  before(async () => {
    root = folder({
      '.env': 'a',
      'bellows.yaml': '',
      'empty/a.txt': 'a',
      'a.bak': 'a',
      'a.html': page,
      'own/a.html': page + page,
      'a.php': '',
    });
    symlinkSync(folder(), join(root, 'out'));
    symlinkSync('.env', join(root, 'env.txt'));
    app = await upstream((request, response) => PAGES[request.url](request, response));
    garbled = createServer((socket) =>
      socket
        .on('error', () => {})
        .resume()
        .end('SSH-2.0\r\n'),
    );
    await once(garbled.listen(0, '127.0.0.1'), 'listening');
    const rewrites = [
      { name: 'other', pattern: '^/other', to: '/x' },
      {
        name: 'mobile',
        pattern: '^/old',
        to: '/m',
        when: [{ value: '%{HTTP_USER_AGENT}', matches: 'Mobile' }],
      },
      { name: 'old', pattern: '^/old', to: '/a.html', then: 'last' },
    ];
    server = await serve(root, {
      args: ['--no-warm', '--clean-urls'],
      settings: {
        compression: { onDemand: false, dynamic: { enabled: true } },
        routes: [
          { prefix: '/gone', to: [`unix:${root}/none.sock`, `http://127.0.0.1:${garbled.address().port}`] },
          { prefix: '/app/', to: `${app.url}/` },
        ],
        rules: [
          { name: 'backups', file: '*.bak', requestFiltering: { deniedExtensions: ['.bak'] } },
          { name: 'staff', path: '/staff', require: 'none' },
          { path: '/own', require: { addresses: ['127.0.0.1'] } },
          { path: '/app/silent', proxy: { timeout: '100ms' } },
          { path: '/app/cached', proxy: { cache: true } },
        ],
        sites: [{ names: 'rewriting', rewrites }],
      },
    });
  });
  after(() =>
    stopServers()
      .then(stopUpstreams)
      .then(() => garbled.close()),
  );

  it('lists the paths that were tried for a 404, and says what hid one', async () => {
    expect((await explain('/about')).steps.files).to.have.members(
      ['about.html', 'about', '404.html'].map((name) => `${root}/${name}: missing`),
    );
    await says('/empty/', 'files', /empty\/index\.html: missing\n.*empty\/index\.htm: missing/);
    for (const host of ['localhost', 'rewriting']) {
      await says(`http://${host}/.env`, 'files', /\.env: hidden, since a name in it starts with a dot/);
      await says(`http://${host}/env.txt`, 'files', /env\.txt: a link to .*\.env, which is hidden/);
      await says(`http://${host}/bellows.yaml`, 'files', /name of a settings file/);
      await says(`http://${host}/out`, 'files', /out of the root, to .* static\.linksOutside is off/);
      await says(`http://${host}/a.bak`, 'error', /requestFiltering\.deniedExtensions of the rule backups/);
    }
    await says('/a.php', 'error', /403: the source of a script/);
    await says('/staff/a', 'access', /the rule staff refuses \/staff\/a with 403/);
  });

  it('tells the client none of that', async () => {
    for (const path of ['/about', '/.env', '/out', '/a.bak'])
      expect(String((await server.get(path)).body).trim()).to.equal('404 Not Found');
  });

  it('names each upstream that was tried, and what it did', async () => {
    await says(
      '/gone',
      'upstream',
      /none\.sock failed after \d+ ms: .*ENOENT.*\nhttp:\/\/127.* failed after/,
    );
    await says('/gone', 'upstream', /none\.sock is marked as down/);
    await says('/app/own-502', 'upstream', /answered 502 after/);
    await says('/app/reset', 'upstream', /failed after \d+ ms: .*(ECONNRESET|reset)/);
    await says('/app/silent', 'upstream', /failed after \d+ ms: no response came in time/);
    await says('/app/short', 'upstream', /answered 200.*\nIts body broke off/);
  });

  it('shows each rewrite, and why one was skipped', async () => {
    expect((await explain('http://rewriting/old', { 'user-agent': 'curl' })).steps.rewrites).to.deep.equal([
      'other: skipped, "/old" does not match ^/other',
      'mobile: skipped, %{HTTP_USER_AGENT} is "curl", and must match Mobile',
      'old: applied → /a.html (last)',
    ]);
  });

  it('says why a body is streamed', async () => {
    await says('/app/short', 'compression', /streamed, because it is over compression\.dynamic\.bufferLimit/);
    await says('/app/paused', 'compression', /streamed, because the upstream paused/);
    await says('/app/events', 'compression', /streamed, because it is an event stream/);
  });

  it('says why no stored variant is used', async () => {
    await says('/a.html', 'compression', /No tier has this content in br.*onDemand is off/);
    await says('/own/a.html', 'compression', /private, and static\.storePrivate is off/);
    await says('/app/page', 'compression', /after 3 identical responses, and this worker has seen 1/);
    await says('/app/cookie', 'compression', /may not be shared\. It has `Set-Cookie`/);
  });

  it('says why no cached response is used', async () => {
    await says('/app/page', 'responseCache', /proxy\.cache is off/);
    await says(
      '/app/cached/fresh',
      'responseCache',
      /No response is stored for http:\/\/localhost\/app\/cached\/fresh$/,
    );
    await until(async () => (await explain('/app/cached/fresh')).responseCache.result === 'hit');
    await says('/app/cached/fresh', 'responseCache', /fresh, but the request says no-cache/, {
      'cache-control': 'no-cache',
    });
    await says('/app/cached/fresh', 'responseCache', /has Authorization/, { authorization: 'Bearer a' });
    await server.admin('/api/purge?prefix=/app/cached/fresh', {}, { method: 'POST' });
    await says('/app/cached/fresh', 'responseCache', /has been purged/);
    for (const path of ['/app/cached/stale', '/app/cached/vary'])
      await explain(path, { 'accept-language': 'en' });
    await says('/app/cached/stale', 'responseCache', /has been stale for 5\d\d s/);
    await says('/app/cached/vary', 'responseCache', /none is stored for accept-language: fr/, {
      'accept-language': 'fr',
    });
  });

  it('prints it', async () => {
    const { stdout } = await run(['explain', '/app/own-502', '--admin-port', server.adminPort]);
    expect(stdout).to.match(/^Upstream +http:\S+ answered 502 after \d+ ms$/m);
  });
});
