// `--php`, against php-fpm.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect } from 'chai';
import { authority, issue } from '../support/authority.ts';
import { serve, stopServers } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting, open } from '../support/client.ts';
import { noise } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { http2Session } from '../support/http2.ts';
import { startPhp } from '../support/php.ts';
import { until } from '../support/until.ts';
import { PROBE } from './apache/answers.ts';
import { openFolder } from './apache/servers.ts';

const SECRET = '<?php /* the password */ echo "ran";';
/** Waits until the test creates the file `go`. */
const WAIT = 'while (!file_exists(__DIR__ . "/flags/" . $_GET["go"])) usleep(5000);';
const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');

describe('PHP', () => {
  let php, root;
  const start = (options = {}, pool = php) =>
    serve(root, { ...options, args: ['--php', `unix:${pool.socket}`, ...(options.args ?? [])] });
  const seen = async (server, ...request) => JSON.parse((await server.get(...request)).body);

  before(async () => {
    php = await startPhp({ settings: 'security.limit_extensions =\nphp_admin_value[post_max_size] = 64M' });
    root = openFolder({
      'index.php': PROBE,
      'app/index.php': PROBE,
      'app/index.html': 'html',
      'secret.php': SECRET,
      'secret.php.bak': SECRET,
      'secret.php_old': SECRET,
      'secret.php.1': SECRET,
      'upload.jpg': SECRET,
      '.hidden/a.php': SECRET,
      'report.txt': 'report '.repeat(500),
      'page.php':
        '<?php header("Cache-Control: max-age=600"); echo str_repeat(uniqid() . $_SERVER["REQUEST_URI"], 200);',
      'download.php': '<?php header("X-Sendfile: report.txt"); header("Content-Type: text/plain");',
      'warn.php': '<?php error_log("café \\e[31m"); echo "ok";',
      'events.php': `<?php while (ob_get_level()) ob_end_flush(); echo "first"; flush(); ${WAIT} echo "second";`,
      'large.php':
        '<?php header("Content-Type: image/png"); for ($i = 0; $i < 100; $i++) echo str_repeat("x", 1 << 20); touch(__DIR__ . "/flags/sent");',
      'dies.php':
        '<?php while (ob_get_level()) ob_end_flush(); if (isset($_GET["go"])) { echo "start"; flush(); ' +
        WAIT +
        ' } posix_kill(getmypid(), 9);',
      'after.php': `<?php echo "done"; fastcgi_finish_request(); ${WAIT}`,
      'flags/none': '',
    });
    chmodSync(join(root, 'flags'), 0o777);
    symlinkSync(join(root, 'secret.php'), join(root, 'link.txt'));
    symlinkSync(join(openFolder({ 'out.php': SECRET }), 'out.php'), join(root, 'out.php'));
  });
  afterEach(stopServers);
  after(() => php.stop());

  it('runs scripts, folders and unknown paths, over a socket and a port', async () => {
    for (const server of [await start(), await serve(root, { args: ['--php', php.address] })])
      for (const [path, SCRIPT_NAME, PATH_INFO] of [
        ['/', '/index.php'],
        ['/app/', '/app/index.php'],
        ['/blog/a%2Fb/caf%E9?c', '/index.php'],
        ['/app/index.php/a%20b/c.css?d', '/app/index.php', '/a b/c.css'],
      ]) {
        const variables = await seen(server, path, {}, { method: 'POST', body: 'a' });
        expect(variables, path).to.include({
          SCRIPT_NAME,
          SCRIPT_FILENAME: root + SCRIPT_NAME,
          REQUEST_URI: path,
          body: md5('a'),
        });
        expect([variables.PATH_INFO, variables.PATH_TRANSLATED]).to.deep.equal([
          PATH_INFO,
          PATH_INFO && root + PATH_INFO,
        ]);
      }
  });

  it('runs nothing but an existing script in the root, and sends no source', async () => {
    const server = await start({ settings: { rules: [{ path: '/app', cgi: { enabled: false } }] } });
    for (const path of [
      '/upload.jpg/x.php',
      '/upload.jpg%00.php',
      '/upload.jpg/.php',
      '/gone.php',
      '/out.php',
      '/.hidden/a.php',
      '/secret.php.bak',
      '/secret.php_old',
      '/secret.php.1',
      '/link.txt',
      '/secret.php%00.txt',
      '/app/index.php',
    ]) {
      const { status, body } = await server.get(path);
      expect(status, path).to.be.within(400, 404);
      expect(String(body), path).not.to.match(/password|ran/);
    }
    for (const path of [
      '/secret.php/',
      '/secret.php/a.txt',
      '/secret.ph%70',
      '//secret.php',
      '/secret.php.',
      '/secret.php%20',
      '/SECRET.PHP',
      '/secret.php::$DATA',
      '/secret.php;a.txt',
    ])
      expect(String((await server.get(path, { range: 'bytes=0-' })).body), path).not.to.include('password');
  });

  it("lets no client's header set a variable, unless it is a trusted proxy's", async () => {
    const headers = {
      proxy: 'a',
      x_role: 'a',
      'x.role': 'a',
      'x-forwarded-proto': 'https',
      'x-forwarded-for': '10.1.2.3',
      authorization: 'Bearer a',
    };
    const direct = await seen(await start(), '/', headers);
    expect(Object.keys(direct).filter((name) => /^HTTP|REMOTE_USER/.test(name))).to.have.members([
      'HTTP_HOST',
      'HTTP_AUTHORIZATION',
      'HTTP_ACCEPT_ENCODING',
    ]);
    const trusting = await start({ settings: { proxy: { trusted: ['127.0.0.1'] } } });
    expect(await seen(trusting, '/', headers)).to.include({ HTTPS: 'on', REMOTE_ADDR: '10.1.2.3' });
  });

  it('takes uploads of known and unknown length', async () => {
    const server = await start({ settings: { limits: { body: '8MB' } } });
    for (const body of [noise(10), noise(5_000_000)])
      for (const headers of [{}, { 'transfer-encoding': 'chunked' }])
        expect(await seen(server, '/', headers, { method: 'PUT', body })).to.include({
          body: md5(body),
          CONTENT_LENGTH: String(body.length),
        });
  });

  it("takes an upload over HTTP/2, and passes on the client's certificate", async () => {
    const [{ cert, key, pem }, ca] = [certificate(), authority('root')];
    const headers = [{ set: 'X-Client', value: '%{SSL_CLIENT_S_DN_CN}s' }];
    const settings = {
      tls: { cert, key, clientCa: ca.cert },
      clientCertificate: { verify: 'require' },
      cgi: { tlsVariables: 'standard' },
      headers,
    };
    const session = http2Session((await start({ settings })).port, pem.cert, issue('/CN=Ada', ca).pem);
    const stream = session.request({ ':path': '/', ':method': 'POST' }).end(noise(400_000));
    const [response] = await once(stream, 'response');
    const variables = JSON.parse(await buffer(stream).finally(() => session.close()));
    expect(variables).to.include({
      body: md5(noise(400_000)),
      HTTPS: 'on',
      SSL_CLIENT_VERIFY: 'SUCCESS',
      SSL_CLIENT_S_DN: 'CN=Ada',
    });
    expect(response['x-client']).to.equal('Ada');
  });

  it('compresses, caches by URL, and serves X-Sendfile', async () => {
    const rewrites = [
      {
        pattern: '^/by-browser',
        when: [{ value: '%{HTTP_USER_AGENT}', matches: '(.+)' }],
        to: '/page.php?for=%1',
      },
    ];
    const server = await start({
      args: ['--proxy-cache'],
      settings: { sendfile: { enabled: true }, rewrites },
    });
    const get = (path, agent = 'a') => server.get(path, accepting('gzip', { 'user-agent': agent }));
    const [first, again, other] = [
      await get('/by-browser'),
      await get('/by-browser'),
      await get('/by-browser', 'b'),
    ];
    expect([first.coding, again.body.equals(first.body), other.body.equals(first.body)]).to.deep.equal([
      'gzip',
      true,
      false,
    ]);
    const purge = {
      method: 'POST',
      body: JSON.stringify({ url: `http://127.0.0.1:${server.port}/by-browser` }),
    };
    expect((await server.admin('/api/purge', {}, purge)).status).to.equal(200);
    await until(async () => !(await get('/by-browser')).body.equals(first.body));
    expect(String((await get('/download.php/a')).body)).to.equal('report '.repeat(500));
  });

  it("logs PHP's error output", async () => {
    const server = await start();
    await server.get('/warn.php');
    await until(() =>
      server.logs().some(({ level, msg }) => level === 'warn' && msg.includes('PHP message: café')),
    );
    expect(server.output.stdout).not.to.include('\x1b');
  });

  it('streams a response, and holds a script back for a slow client', async () => {
    const server = await start();
    const events = await open(server.port, '/events.php?go=events');
    expect(String(await once(events, 'data'))).to.equal('first');
    write(root, { 'flags/events': '' });
    expect(String(await buffer(events))).to.equal('second');

    const large = await open(server.port, '/large.php');
    for (let count = 0; count < 100; count++) await server.get('/secret.php');
    expect(existsSync(join(root, 'flags/sent'))).to.equal(false);
    expect(await buffer(large)).to.have.length(100 << 20);
  });

  it('gives 502 when PHP dies, or breaks off a response that has begun', async () => {
    const server = await start();
    expect((await server.get('/dies.php')).status).to.equal(502);
    const begun = await open(server.port, '/dies.php?go=die');
    write(root, { 'flags/die': '' });
    expect(await buffer(begun).catch(({ code }) => code)).to.equal('ECONNRESET');
  });

  it('sends no request to a script that goes on after its response', async () => {
    const server = await start();
    expect(String((await server.get('/after.php?go=after')).body)).to.equal('done');
    expect(String((await server.get('/secret.php')).body)).to.equal('ran');
    write(root, { 'flags/after': '' });
  });

  it('starves no request when php-fpm has few processes, and replaces them often', async () => {
    const small = await startPhp({ children: 2, settings: 'pm.max_requests = 20' });
    try {
      const server = await start({ workers: 3, cacheDir: folder() }, small);
      const client = async (_, index) => {
        const statuses = [];
        for (let count = 0; count < 40; count++)
          statuses.push(
            (await server.get('/secret.php', {}, index % 4 ? {} : { method: 'POST', body: 'a' })).status,
          );
        return statuses;
      };
      expect(new Set((await Promise.all(Array.from({ length: 16 }, client))).flat())).to.deep.equal(
        new Set([200]),
      );
      expect(await server.metric('bellows_upstream_errors_total')).to.equal(0);
    } finally {
      await small.stop();
    }
  });

  it("checks health at php-fpm's ping path", async () => {
    const up = async (path) => {
      const server = await start({ settings: { proxy: { health: { path, interval: '100ms' } } } });
      await server.get('/');
      return server;
    };
    const [good, bad] = [await up('/ping'), await up('/nothing')];
    await until(
      async () => (await bad.metric('bellows_upstream_up')) === 0 && /health check/.test(bad.output.stdout),
    );
    expect(await good.metric('bellows_upstream_up')).to.equal(1);
  });
});
