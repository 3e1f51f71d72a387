// What rewrites and expressions promise beyond Apache's behaviour, which e2e/apache-rewrite.test.ts compares.
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createServer, request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { text } from '../support/data.ts';
import { closeEngines, engineWith } from '../support/engine.ts';
import { entriesIn, folder, write } from '../support/folder.ts';
import { until } from '../support/until.ts';
import { echoed, stopUpstreams, upstream } from '../support/upstream.ts';

describe('rewrites', () => {
  let app, other, home, server, tunnel;
  const bodyOf = async (...request) => String((await server.get(...request)).body);
  const statusOf = async (...request) => (await server.get(...request)).status;

  /** Asks until the answer is replayed, so that a change has a ready response to outdate. */
  async function untilReplayed(path, headers) {
    const before = await server.metric('bellows_ready_responses_total');
    await until(
      async () => (
        await server.get(path, headers),
        (await server.metric('bellows_ready_responses_total')) > before
      ),
    );
  }

  before(async () => {
    [app, other] = [await upstream(), await upstream()];
    tunnel = createServer().on('upgrade', ({ url }, socket) =>
      socket.end(`HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nX-Url: ${url}\r\n\r\n`),
    );
    await once(tunnel.listen(0, '127.0.0.1'), 'listening');
    home = folder({
      ...Object.fromEntries(
        ['a', 'b', 'closed/a', 'docs/index', 'own/a', 'own/b'].map((name) => [`www/${name}.html`, name]),
      ),
      'own.map': `page a.html\napp 127.0.0.1:${app.port}\n`,
      'shared/in.txt': 'in',
      'secret.txt': 'secret',
    });
    const byQuery = [{ value: '${plain:%{QUERY_STRING}}', matches: '(.*)' }];
    const settings = {
      htaccess: { allow: ['all'] },
      rewriting: {
        maps: [
          { name: 'own', file: join(home, 'own.map') },
          { name: 'plain', function: 'unescape' },
        ],
      },
      rewrites: [
        { pattern: '^/joined', when: byQuery, to: `${app.url}%1`, proxy: true },
        { pattern: '^/whole', when: byQuery, to: '%1', proxy: true },
        { pattern: '^/below', when: byQuery, to: `${app.url}/public/%1`, proxy: true },
        { pattern: '^/named/(\\w+)(.*)', to: 'http://${own:$1}$2', proxy: true },
        {
          pattern: '^/socket/(.*)',
          when: [
            { value: '%{HTTP:Upgrade} %{HTTP:Connection}', equals: 'websocket upgrade', ignoreCase: true },
          ],
          to: `ws://127.0.0.1:${tunnel.address().port}/$1`,
          proxy: true,
        },
        { pattern: '^/disk', when: byQuery, to: `${home}/shared/%1`, as: 'disk' },
        { pattern: '^/url', when: byQuery, to: '/%1', then: 'last' },
        { pattern: '^/go', when: byQuery, to: '/%1', status: 302, escape: { result: false } },
        { pattern: '^/mapped/(.*)', to: '/${own:$1}' },
        { pattern: '^/manual/(.*)', to: '/docs/$1' },
        { pattern: '^/slow/(a+)+$', status: 410 },
        {
          pattern: '^/mobile',
          when: [{ value: '%{HTTP_USER_AGENT}', matches: 'Mobile' }],
          to: '/b.html',
          then: 'last',
        },
        { pattern: '^/mobile', to: '/a.html' },
        { pattern: '^/busy', when: [{ value: `${home}/busy`, is: 'file' }], status: 503 },
        { pattern: '^/busy', to: '/a.html' },
      ],
      rules: [
        { path: '/closed', require: 'none' },
        { path: '/b.html', when: { expr: "req('X-Key') == 'wrong'" }, require: 'none' },
      ],
    };
    server = await serve(join(home, 'www'), { settings });
  });
  after(() => (tunnel.close(), stopUpstreams(), stopServers()));

  it('answer a POST with 405 only for a file that could be served', async () => {
    write(home, { 'www/.env': 'secret' });
    const statuses = ['/a.html', '/docs/', '/none', '/.env'].map((path) =>
      statusOf(path, {}, { method: 'POST' }),
    );
    expect(await Promise.all(statuses)).to.deep.equal([405, 405, 404, 404]);
  });

  it("never let a request choose an upstream's host, or leave its path", async () => {
    expect(echoed(await server.get('/joined?/a')).url).to.equal('/a?/a');
    expect(echoed(await server.get('/named/app/a')).url).to.equal('/a');
    const elsewhere = `127.0.0.1:${other.port}`;
    for (const path of [
      `/joined?@${elsewhere}/`,
      '/joined?0/',
      `/whole?http://${elsewhere}/`,
      '/below?../a',
      '/below?..%5Ca',
      '/named/unknown/a',
    ])
      expect(await statusOf(path), path).to.be.oneOf([403, 500]);
    expect(other.seen).to.have.length(0);
  });

  it('never let a request leave a root, or avoid an access rule', async () => {
    expect(await bodyOf('/disk?in.txt')).to.equal('in');
    for (const path of [
      '/disk?../secret.txt',
      '/url?../secret.txt',
      '/url?closed/a.html',
      '/url?docs/../closed/a.html',
      `/url?${home}/secret.txt`,
      '/disk?in.txt%00',
    ])
      expect(await statusOf(path), path).to.be.within(400, 404);
  });

  it("keep a request's text within the Location", async () => {
    const { headers } = await server.get('/go?/else.test%0D%0AX:%201');
    expect(headers.location).to.match(new RegExp(`^http://127.0.0.1:${server.port}//else.test%0d%0aX: 1`));
    expect(await statusOf('/go?a', { host: 'a.test/"><' })).to.equal(400);
  });

  it('tunnel to a ws:// URL', async () => {
    const asking = httpRequest({
      host: '127.0.0.1',
      port: server.port,
      path: '/socket/chat',
      headers: { connection: 'Upgrade', upgrade: 'websocket' },
    });
    const [response, socket] = await once(asking.end(), 'upgrade');
    socket.destroy();
    expect(response.headers['x-url']).to.equal('/chat');
  });

  it("find a folder's index file without being applied twice", async () => {
    expect(await bodyOf('/manual/')).to.equal('docs/index');
  });

  it('fail a slow match with 500, and name the rewrite', async () => {
    expect(await statusOf(`/slow/${'a'.repeat(50)}b`)).to.equal(500);
    expect(await statusOf('/slow/aa')).to.equal(410);
    await until(() => /bellows\.yaml:\d+.*ran for more than/.test(server.output.stdout));
  });

  it('do not fail the request that has to read two large maps @slow', async () => {
    const lines = Array.from({ length: 300_000 }, (_, n) => `${n} ${n + 1}`).join('\n');
    const root = folder({ first: lines, second: lines, '3.html': 'three' });
    const maps = ['first', 'second'].map((name) => ({ name, file: join(root, name) }));
    const rewrites = ['/${first:$1}', '/${second:$1}', '/$1.html'].map((to) => ({ pattern: '^/(.*)', to }));
    const { get } = engineWith({ root, rewriting: { maps }, rewrites });
    expect((await get('/1').finally(closeEngines)).text).to.equal('three');
  });

  it('are never replayed for another client, or after a change', async () => {
    await untilReplayed('/mobile');
    const { body, headers } = await server.get('/mobile', { 'user-agent': 'Mobile' });
    expect([String(body), headers.vary]).to.satisfy(
      ([page, vary]) => page === 'b' && /User-Agent/.test(vary) && /X-Key/.test(vary),
    );

    await untilReplayed('/busy');
    write(home, { busy: '' });
    expect(await statusOf('/busy')).to.equal(503);

    await untilReplayed('/own/a.html');
    write(home, { 'www/own/.htaccess': 'RewriteEngine On\nRewriteRule ^a b.html' });
    expect(await bodyOf('/own/a.html')).to.equal('own/b');

    await untilReplayed('/mapped/page');
    write(home, { 'own.map': '\uFEFFpage docs/index.html\r\n' });
    expect(await bodyOf('/mapped/page')).to.equal('docs/index');
    rmSync(join(home, 'own.map'));
    expect(await statusOf('/mapped/page')).to.equal(500);
  });

  it("apply a rule's condition to each request", async () => {
    expect([await statusOf('/b.html'), await statusOf('/b.html', { 'x-key': 'wrong' })]).to.deep.equal([
      200, 403,
    ]);
  });

  it('keep what they refuse out of a warm-up, as conditional rules do', async () => {
    const files = Object.fromEntries(
      ['open', 'data/a', 'staff/a', 'fixed/a'].map((name) => [`www/${name}.html`, text(3000, name)]),
    );
    const site = folder({
      ...files,
      'httpd.conf': `DocumentRoot www\nSetOutputFilter DEFLATE\nRewriteEngine On\nRewriteRule ^/data/ - [F]
        <Location /staff>\n<If "! -R '10.0.0.0/8'">\nRequire all denied\n</If>\n</Location>
        <If "%{REQUEST_URI} =~ m#^/fixed/#">\nRequire all denied\n</If>`,
    });
    const cacheDir = folder();
    await run(['warm', '--config', join(site, 'httpd.conf'), '--cache-dir', cacheDir]);
    expect(new Set(entriesIn(cacheDir).map((path) => /[0-9a-f]{64}/.exec(path)[0])).size).to.equal(1);
  });

  it('get a warning where they cannot work', async () => {
    const rewrites = [
      { pattern: '^a$', to: '/b' },
      { pattern: '^/(a)', to: '/$2' },
      { pattern: '^/(a)', to: '/$1' },
    ];
    const { stderr } = await run(['check', home], { settings: { rewrites } });
    expect(stderr.match(/bellows\.yaml:\d+: the rewrite (never applies|uses a group)/g)).to.have.length(2);
  });

  it('are refused by file and line', async () => {
    const lines = {
      'RewriteRule ^(a /b': /Invalid regular expression/,
      'RewriteRule a b [L, NC]': /flags in brackets/,
      'RewriteRule a b [Q]': /no flag Q/,
      'RewriteRule a': /takes two arguments/,
      'RewriteRule (.*) http://%{HTTP_HOST}/$1 [P]': /could choose the host/,
      'RewriteRule (.*) - [E=$1:a]': /name cannot come from the request/,
      'RewriteCond expr "%{NOTHING} == 1"': /no variable NOTHING/,
      'RewriteMap a dbm:/a': /dbm maps are not supported/,
      'RewriteBase /a': /only for a <Directory>/,
      '<Else>\n</Else>': /needs an <If>/,
    };
    const { code, stderr } = await run([
      'check',
      '--config',
      join(folder({ 'a.conf': Object.keys(lines).join('\n') }), 'a.conf'),
    ]);
    expect(code).to.equal(1);
    for (const [index, message] of Object.values(lines).entries())
      expect(stderr.split('\n').find((line) => line.includes(`a.conf:${index + 1}:`))).to.match(message);
  });
});
