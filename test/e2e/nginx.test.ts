// docs/nginx.md, against nginx itself.
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { nginx } from '../bench/servers.ts';
import { CHECKOUT, serve, stopServers } from '../support/bellows.ts';
import { accepting, request } from '../support/client.ts';
import { text } from '../support/data.ts';
import { adapted, expectTranscript, serveExample } from '../support/examples.ts';
import { folder } from '../support/folder.ts';
import { htpasswd } from '../support/logins.ts';
import { documented } from '../support/markdown.ts';
import { freePort } from '../support/processes.ts';
import { requirePrograms } from '../support/programs.ts';
import { echo, echoed, stopUpstreams, upstream } from '../support/upstream.ts';

const LOGIN = { authorization: `Basic ${btoa('ada:secret')}` };
const upload = (bytes) => ({ method: 'POST', body: Buffer.alloc(bytes, 'a') });
const read = (page) => readFileSync(join(CHECKOUT, 'docs', page), 'utf8');

describe('the page for people coming from nginx', () => {
  let home, peer;
  before(() => {
    requirePrograms({ nginx: 'nginx-light' });
    home = folder({
      'site/index.html': text(2000),
      'site/manual/index.html': 'manual',
      'site/assets/app.js': text(5000),
      'site/admin/index.html': 'admin',
      'site/admin/app.js': 'secret',
      'site/.git/config': 'hidden',
      'site/run.php': '<?php',
      'media/a.png': 'image',
      'users.htpasswd': htpasswd('ada', 'secret'),
    });
    symlinkSync(join(home, 'media/a.png'), join(home, 'site/link.png'));
  });
  afterEach(() => Promise.all([stopServers(), stopUpstreams(), peer?.stop()]));

  it('has two configurations that give the same answers', async () => {
    const [port, ...apps] = await Promise.all([freePort(), upstream(echo), upstream(echo)]);
    const replacements = { '/var/www': home, ':3000': `:${apps[0].port}`, ':3001': `:${apps[1].port}` };
    const [theirs, ours] = [
      documented('docs/nginx.md', 'One site in both', 'nginx'),
      documented('docs/nginx.md', 'One site in both', 'yaml'),
    ];
    const upstreams = adapted(theirs.code, { ...replacements, 'listen 8080': `listen 127.0.0.1:${port}` });
    peer = await nginx('nginx', '', { upstreams, core: [] });
    const server = await serveExample(ours, { replacements });
    await expectTranscript(ours.transcript, server);

    /** Leaves out each server's own error pages, its way to write its own URL, and the defaults that the page lists. */
    async function answer(from, [path, headers, options]) {
      const response = await request(from, path, { host: 'example.com', ...headers }, options);
      const { status, coding, headers: sent } = response;
      const seen = status === 200 && path.startsWith('/api/') && echoed(response);
      return {
        status,
        coding,
        location: sent.location?.replace(`http://example.com:${port}`, ''),
        challenge: sent['www-authenticate']?.split(',')[0],
        sniffing: sent['x-content-type-options'],
        lifetime: sent['cache-control']?.match(/max-age.*/)?.[0],
        content: seen
          ? [
              seen.method,
              seen.url,
              seen.body.length,
              ...['host', 'x-forwarded-for', 'x-forwarded-proto'].map((name) => seen.headers[name]),
            ]
          : status < 300 && String(response.body),
      };
    }
    for (const [status, ...asked] of [
      [200, '/'],
      [200, '/orders/7?tab=2', accepting('gzip')],
      [301, '/manual'],
      [200, '/manual/'],
      [200, '/assets/app.js', accepting('gzip')],
      [206, '/assets/app.js', { range: 'bytes=10-19' }],
      [404, '/assets/none.js', { accept: 'text/html' }],
      [405, '/assets/app.js', {}, { method: 'DELETE' }],
      [200, '/media/a.png'],
      [404, '/media/none'],
      [401, '/admin/'],
      [401, '/admin/app.js', { authorization: `Basic ${btoa('ada:wrong')}` }],
      [200, '/admin/', LOGIN],
      [404, '/admin/none', LOGIN],
      [200, '/api/users?id=1', { 'x-forwarded-for': '192.0.2.1' }],
      [200, '/api/upload', {}, upload(2 * 2 ** 20)],
      [413, '/api/upload', { 'content-length': 2 * 2 ** 20 + 1 }, { method: 'POST' }],
      [301, '/blog/2026/hello?page=2'],
    ]) {
      const expected = await answer(port, asked);
      expect(expected.status, asked[0]).to.equal(status);
      expect(await answer(server.port, asked), asked[0]).to.deep.equal(expected);
    }
    expect(apps.map(({ seen }) => seen.length)).to.deep.equal([2, 2]);
  });

  it('is right about what differs', async () => {
    const app = await upstream((incoming, response) => {
      response.setHeader('x-site', 'app').statusCode = incoming.url.endsWith('/fail') ? 500 : 200;
      return echo(incoming, response);
    });
    const [root, users] = [join(home, 'site'), join(home, 'users.htpasswd')];
    const slashes = [...read('nginx.md').matchAll(/^\| `http:\/\/app(.*?)` +\| `(.*?)` +\| `(.*?)`/gm)];
    const routes = [
      ...slashes.map(([, path], index) => ({ prefix: `/api${index}/`, to: app.url + path })),
      { prefix: '/app', to: app.url },
      { prefix: '/app/v2/', to: `${app.url}/longest/` },
    ];
    peer = await nginx(
      'nginx',
      `root ${root}; add_header X-Site site;
       location /admin/ { auth_basic Staff; auth_basic_user_file ${users}; }
       location ~ \\.js$ { add_header X-Rule rule; }
       location /manual/ { limit_req zone=one; try_files /manual/index.html =404; }
       ${routes.map(({ prefix, to }) => `location ${prefix} { proxy_pass ${to}; }`).join('\n')}`,
      { upstreams: 'limit_req_zone $binary_remote_addr zone=one:1m rate=1r/m;', core: [] },
    );
    const rules = [
      { path: '/admin/', auth: { type: 'basic', users }, require: 'valid-user' },
      { pattern: '\\.js$', headers: [{ set: 'X-Rule', value: 'rule' }] },
      { path: '/manual/', rateLimit: '1/h' },
    ];
    const settings = { routes, rules, headers: [{ set: 'X-Site', value: 'site' }] };
    const server = await serve(root, { settings, args: ['--no-warm'] });

    const status = (response) => response.status;
    const url = (response) => echoed(response).url;
    const header = (name) => (response) => response.headers[name];
    const received = (name) => (response) => echoed(response).headers[name];
    expect(slashes).to.have.length(4);
    for (const [pick, theirs, ours, ...asked] of [
      [status, 200, 401, '/admin/app.js'],
      [url, '/longest/a', '/app/v2/a', '/app/v2/a'],
      [status, 200, 404, '/apple'],
      [header('x-site'), undefined, 'site', '/assets/app.js'],
      [header('x-site'), 'app, site', 'site', '/app'],
      [header('x-site'), 'app', 'site', '/app/fail'],
      ...slashes.map(([, , ...paths], index) => [
        url,
        ...paths.map((path) => path.replace('/api/', `/api${index}/`)),
        `/api${index}/users`,
      ]),
      [status, 200, 200, '/app', {}, upload(2 ** 20)],
      [received('host'), `127.0.0.1:${app.port}`, 'example.com', '/app', { host: 'example.com' }],
      [received('x-forwarded-for'), '192.0.2.1', '127.0.0.1', '/app', { 'x-forwarded-for': '192.0.2.1' }],
      [received('upgrade'), undefined, 'websocket', '/app', { connection: 'upgrade', upgrade: 'websocket' }],
      [received('x_a'), undefined, '1', '/app', { x_a: '1' }],
      [status, 200, 404, '/.git/config'],
      [status, 200, 403, '/run.php'],
      [status, 200, 404, '/link.png'],
      [status, 403, 404, '/assets/'],
      [header('cache-control'), undefined, 'no-cache', '/'],
    ]) {
      const answers = await Promise.all([peer, server].map(({ port }) => request(port, ...asked)));
      expect(answers.map(pick), `${asked[0]}: ${pick}`).to.deep.equal([theirs, ours]);
    }
    const tooLong = { 'content-length': 2 ** 20 + 1 };
    expect((await request(peer.port, '/app', tooLong, { method: 'POST' })).status).to.equal(413);
    expect((await server.get('/app', {}, upload(2 ** 20 + 1))).status).to.equal(200);
    const twice = async ({ port }) =>
      (await Promise.all([1, 2].map(() => request(port, '/manual/')))).map(status);
    expect(await twice(peer)).to.have.members([200, 503]);
    expect(await twice(server)).to.have.members([200, 429]);
  });

  it('names only settings that exist', () => {
    const table = /## Directives\n([^]*?)\n\n/.exec(read('nginx.md'))[1];
    const names = table.split('\n').flatMap((row) => row.split('|')[2]?.match(/`[^`]+`/g) ?? []);
    const reference = read('settings.md');
    const isKnown = (name) =>
      reference.includes(`| ${name}`) || reference.includes(`### ${name.slice(1, -1)}\n`);
    expect(names.filter((name) => !isKnown(name))).to.deep.equal([]);
    expect(names.length).to.be.above(40);
  });
});
