// What docs/recipes.md promises. The recipes for a Next.js server and for WordPress are run in e2e/, against the real programs.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { parseAllDocuments } from 'yaml';
import { run, serve, stopServers } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting, request } from '../support/client.ts';
import { text } from '../support/data.ts';
import { adapted, expectTranscript, serveExample } from '../support/examples.ts';
import { filesIn, folder } from '../support/folder.ts';
import { htpasswd } from '../support/logins.ts';
import { documented } from '../support/markdown.ts';
import { freePort } from '../support/processes.ts';
import { secureGet } from '../support/secure-client.ts';
import { until } from '../support/until.ts';
import { answering, echo, echoed, stopUpstreams, upstream } from '../support/upstream.ts';
import { volume } from '../support/volume.ts';

const APP = 'http://127.0.0.1:3000';
const SCRIPT = text(5000);
const PUBLIC = { 'public/index.html': 'home', 'public/app.js': SCRIPT };
const PAGE = { accept: 'text/html' };
const IMMUTABLE = 'public, max-age=31536000, immutable';
const HSTS = 'strict-transport-security';
/** It has an escaped slash, an escaped question mark and an empty segment. */
const AWKWARD_TARGET = '/a%2Fb%3F//caf%C3%A9?q=%20&r';

const summary = ({ status, body }) => `${status} ${body}`;

describe('the recipe @slow', () => {
  afterEach(() => Promise.all([stopServers(), stopUpstreams()]));

  /** Expects a chunk to be immutable, and to be served after a deploy has deleted it. */
  async function expectRetained(server, root, path) {
    await until(() => filesIn(server.cacheDir).some((entry) => entry.endsWith('-retained')));
    rmSync(join(root, path));
    await until(async () => (await server.get(path)).status === 200);
    const { body, headers } = await server.get(path);
    expect([body, headers['cache-control']]).to.deep.equal([SCRIPT, IMMUTABLE]);
    expect(await server.metric('bellows_retained_responses_total')).to.be.above(0);
  }

  it('for Vite serves the app for its own routes, but not for the API or a chunk', async () => {
    const recipe = documented('docs/recipes.md', 'A Vite single-page app', 'yaml');
    const [app, chunk] = [await upstream(answering('no such user', {}, 404)), '/assets/index-BxK3_a9Q.js'];
    const cwd = folder({ 'dist/index.html': 'app', [`dist${chunk}`]: SCRIPT });
    const server = await serveExample(recipe, { cwd, replacements: { [APP]: app.url }, args: [] });
    await expectTranscript(recipe.transcript, server);
    expect(summary(await server.get('/users/ada.lovelace', PAGE))).to.equal('200 app');
    expect(summary(await server.get('/api/users?id=1', PAGE))).to.equal('404 no such user');
    expect(app.seen.map(({ url }) => url)).to.deep.equal(['/api/users?id=1']);
    expect((await server.get('/assets/gone-C9x_Qz1a.js', PAGE)).status).to.equal(404);
    await expectRetained(server, join(cwd, 'dist'), chunk);
  });

  it('for a Next.js export serves pages without their extension, and its own 404', async () => {
    const recipe = documented('docs/recipes.md', 'Next.js as a static export', 'yaml');
    const chunk = '/_next/static/chunks/main-3f2a9c1e7b4d8a6f.js';
    const pages = ['index.html', '404.html', 'news.html', 'news.txt', 'news/first.html'];
    const cwd = folder({
      ...Object.fromEntries(pages.map((name) => [`out/${name}`, name])),
      [`out${chunk}`]: SCRIPT,
    });
    const server = await serveExample(recipe, { cwd, args: [] });
    await expectTranscript(recipe.transcript, server);
    const answers = await Promise.all(
      ['/', '/news', '/news/first', '/news.txt?_rsc=1', '/none'].map((path) => server.get(path)),
    );
    expect(answers.map(summary)).to.deep.equal([
      '200 index.html',
      '200 news.html',
      '200 news/first.html',
      '200 news.txt',
      '404 404.html',
    ]);
    await expectRetained(server, join(cwd, 'out'), chunk);
  });

  it('for a balancer believes only its forwarding headers, and offers no dictionary', async () => {
    const recipe = documented('docs/recipes.md', 'Behind a CDN or load balancer', 'yaml');
    const app = await upstream(echo);
    const server = await serveExample(recipe, {
      files: PUBLIC,
      replacements: { [APP]: app.url, '10.0.0.0/8': '127.0.0.1, 10.0.0.0/8' },
      env: { BELLOWS_STATIC_IMMUTABLE: '*.js' },
    });
    await expectTranscript(recipe.transcript, server);
    const forwarded = {
      'x-forwarded-for': '192.0.2.66, 203.0.113.7, 10.1.2.3',
      'x-forwarded-proto': 'https',
    };
    for (const [localAddress, client, scheme] of [
      ['127.0.0.1', '203.0.113.7', 'https'],
      ['127.0.0.2', '127.0.0.2', 'http'],
    ]) {
      const path = `/from/${localAddress}`;
      expect(
        echoed(await server.get(path, forwarded, { localAddress })).headers['x-forwarded-proto'],
      ).to.equal(scheme);
      const line = await until(() => server.logs().find((each) => Object.values(each).includes(path)));
      expect(Object.values(line)).to.include(client);
    }
    const { headers } = await server.get('/app.js', accepting('br, dcb'));
    expect(headers).to.include({ vary: 'Accept-Encoding', 'cache-control': IMMUTABLE });
  });

  it('for HTTPS redirects all but challenges, and sends HSTS only over TLS', async () => {
    const recipe = documented('docs/recipes.md', 'When Bellows ends TLS', 'yaml');
    const [plain, { cert, pem }] = [await freePort(), certificate('example.com')];
    const server = await serveExample(recipe, {
      files: { ...PUBLIC, 'fullchain.pem': pem.cert, 'privkey.pem': pem.key },
      replacements: {
        '/etc/letsencrypt/live/example.com/': '',
        '/var/www/certbot': folder({ '.well-known/acme-challenge/token': 'proof' }),
        'port: 80': `port: ${plain}`,
      },
    });
    await expectTranscript(recipe.transcript, server, { ports: { 80: plain }, ca: cert });
    for (const method of ['GET', 'POST']) {
      const { status, headers } = await request(
        plain,
        AWKWARD_TARGET,
        { host: 'example.com:80' },
        { method },
      );
      expect([status, headers.location, headers[HSTS]]).to.deep.equal([
        308,
        `https://example.com${AWKWARD_TARGET}`,
        undefined,
      ]);
    }
    expect(summary(await request(plain, '/.well-known/acme-challenge/token'))).to.equal('200 proof');
    const missing = await secureGet(server.port, '/none', { servername: 'example.com' });
    expect([missing.status, missing.headers[HSTS]]).to.deep.equal([404, 'max-age=31536000']);
  });

  it('for HTTPS behind a balancer goes by X-Forwarded-Proto, and leaves health checks alone', async () => {
    const recipe = documented('docs/recipes.md', 'When a balancer ends TLS', 'yaml');
    const server = await serveExample(recipe, { files: PUBLIC, replacements: { '10.0.0.0/8': '127.0.0.1' } });
    await expectTranscript(recipe.transcript, server);
    const answer = async (path, scheme) => {
      const { status, headers } = await server.get(path, {
        host: 'example.com',
        ...(scheme && { 'x-forwarded-proto': scheme }),
      });
      return [status, headers.location ?? headers.vary, HSTS in headers];
    };
    expect(await answer(AWKWARD_TARGET, 'http')).to.deep.equal([
      308,
      `https://example.com${AWKWARD_TARGET}`,
      false,
    ]);
    // Repeats are answered with ready responses, which must not cross from one scheme to the other.
    for (let round = 0; round < 3; round++) {
      expect(await answer('/app.js', 'https')).to.deep.equal([200, 'Accept-Encoding', true]);
      expect(await answer('/app.js')).to.deep.equal([200, 'Accept-Encoding', false]);
      expect(await answer('/app.js', 'http')).to.deep.equal([308, 'https://example.com/app.js', false]);
    }
  });

  it('for CORS allows only the listed origins, on errors too, and always varies by Origin', async () => {
    const recipe = documented('docs/recipes.md', 'CORS', 'yaml');
    const app = await upstream(answering('open', { 'access-control-allow-origin': '*' }));
    const guarded = '  - { path: /admin, auth: { type: basic, users: users }, require: valid-user }\n';
    const server = await serveExample(
      { ...recipe, code: recipe.code + guarded },
      { files: { ...PUBLIC, users: htpasswd('ada', 'secret') }, replacements: { [APP]: app.url } },
    );
    await expectTranscript(recipe.transcript, server);
    const listed = 'https://admin.example.com';
    for (const origin of [
      listed,
      'https://app.example.com.attacker.test',
      'http://app.example.com',
      'null',
      undefined,
    ])
      for (const path of ['/app.js', '/api/orders', '/none', '/admin']) {
        const { headers } = await server.get(path, origin && { origin });
        expect(headers['access-control-allow-origin'], path).to.equal(origin === listed ? listed : undefined);
        expect(headers.vary, path).to.include('Origin');
      }
    const preflight = { origin: listed, 'access-control-request-method': 'PUT' };
    expect((await server.get('/admin', preflight, { method: 'OPTIONS' })).status).to.equal(204);
    expect(summary(await server.get('/api/orders', {}, { method: 'OPTIONS' }))).to.equal('200 open');
  });

  it('for Kubernetes passes its probes, and follows a new Secret and a new ConfigMap', async () => {
    const { code } = documented('docs/recipes.md', 'Kubernetes', 'yaml');
    const [configMap, deployment] = parseAllDocuments(code).map((document) => document.toJS());
    const [container] = deployment.spec.template.spec.containers;
    const mountOf = (name) => container.volumeMounts.find((mount) => mount.name === name).mountPath;
    const secretFor = (name) => {
      const { cert, key } = certificate(name).pem;
      return { 'tls.crt': cert, 'tls.key': key };
    };
    const [secret, adminPort] = [volume(secretFor('first.test')), await freePort()];
    const settings = adapted(configMap.data['bellows.yaml'], {
      '/srv': folder({ 'index.html': 'home' }),
      [`${mountOf('tls')}/`]: `${secret.path}/`,
      '0.0.0.0': '127.0.0.1',
      [`port: ${container.readinessProbe.httpGet.port}`]: `port: ${adminPort}`,
    });
    const mounted = volume({ 'bellows.yaml': settings });
    const env = Object.fromEntries(
      container.env.map(({ name, value = 'the-token' }) => [
        name,
        value.replace(mountOf('settings'), mounted.path),
      ]),
    );
    const server = await serve(undefined, { env, args: ['--admin-port', adminPort, '--no-warm'] });
    await expectTranscript(documented('docs/recipes.md', 'Kubernetes', 'console').code, server);
    for (const path of [
      container.livenessProbe.httpGet.path,
      container.readinessProbe.httpGet.path,
      '/metrics',
    ])
      expect((await server.admin(path)).status, path).to.equal(200);
    expect((await server.admin('/api/stats', { authorization: 'Bearer the-token' })).status).to.equal(200);

    const home = () => secureGet(server.port, '/', {});
    expect(await home()).to.include({ body: 'home' });
    secret.update(secretFor('second.test'));
    await until(async () => (await home()).chain[0] === 'second.test');

    mounted.update({ 'bellows.yaml': `${settings}server: changed\n` });
    expect(await run(['reload', '--admin-port', adminPort], { env })).to.include({ code: 0, stderr: '' });
    expect((await home()).headers.server).to.equal('changed');
  });
});
