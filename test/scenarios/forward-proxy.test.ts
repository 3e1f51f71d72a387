import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { certificate } from '../support/certificate.ts';
import { accepting, exchange, statusesIn } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { configWith } from '../support/in-process.ts';
import { fromApache, listening, stopListening } from '../support/listening.ts';
import { basic, digest, htdigest, htpasswd } from '../support/logins.ts';
import { resolveBy, restoreNames } from '../support/names.ts';
import { freePort } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { answering, echo, echoed, stopUpstreams, upstream } from '../support/upstream.ts';
import { put, wireClient } from '../support/wire.ts';

const PAGE = text(20_000);
const OPEN = {
  enabled: true,
  require: { addresses: '127.0.0.1' },
  allow: '127.0.0.0/8',
  connectPorts: '1-65535',
};
const proxyWith = (forwardProxy, others) =>
  listening({ forwardProxy: { ...OPEN, ...forwardProxy }, ...others });
const asProxy = ({ authorization }) => ({ 'proxy-authorization': authorization });

function apacheProxy(directives, files) {
  const { settings } = fromApache(`ProxyRequests On\n${directives}`, files);
  return listening({ ...settings, forwardProxy: { ...settings.forwardProxy, allow: '127.0.0.1' } });
}

/** Resolves to the status, and the connection after the response's head. `more` follows the request line. */
async function tunnel({ port }, authority, more = ' HTTP/1.1\r\nHost: a\r\n\r\n') {
  const { socket, reader } = wireClient(port);
  await put(socket, `CONNECT ${authority}${more}`);
  const status = Number((await reader.line()).split(' ')[1]);
  return { status, fields: await reader.fields(), socket, reader };
}

describe('the forward proxy', () => {
  let app, echoServer, echoAt, names;
  before(async () => {
    echoServer = createServer({ allowHalfOpen: true }, (socket) => socket.on('error', () => {}).pipe(socket));
    await once(echoServer.listen(0, '127.0.0.1'), 'listening');
    echoAt = `127.0.0.1:${echoServer.address().port}`;
  });
  beforeEach(async () => {
    app = await upstream();
    names = resolveBy({ 'app.test': '127.0.0.1', 'other.test': '127.0.0.1' });
  });
  afterEach(async () => {
    await stopListening();
    stopUpstreams();
    restoreNames();
  });
  after(() => echoServer.close());
  const named = (name, path = '/') => `http://${name}:${app.port}${path}`;

  it('is off unless it is configured', async () => {
    const server = await listening({ root: folder({ x: 'own' }) });
    expect(String((await server.get(`${app.url}/x`)).body)).to.equal('own');
    expect((await tunnel(server, echoAt)).status).to.equal(405);
    expect(app.seen).to.eql([]);
  });

  it('does not start without a rule that says who may use it', () => {
    const refusal = 'needs a rule that says who may use it';
    const forwardProxy = { enabled: true };
    expect(() =>
      configWith({ forwardProxy, require: 'all', rules: [{ path: '/', require: 'all' }] }),
    ).to.throw(refusal);
    expect(() => configWith({ sites: [{ forwardProxy }] })).to.throw(refusal);
    for (const section of [
      '',
      '<Location />\nRequire local\n</Location>',
      '<Proxy *>\nSetEnv a b\n</Proxy>',
      '<Proxy balancer://b>\nBalancerMember http://a\nRequire local\n</Proxy>',
    ])
      expect(() => configWith(fromApache(`ProxyRequests On\n${section}`).settings), section).to.throw(
        refusal,
      );
    expect(() => configWith({ forwardProxy: { ...OPEN, require: 'valid-user' } })).to.throw(
      'needs auth.type',
    );
  });

  it("passes a request on as it was sent, with the URL's host and nothing about the client", async () => {
    const server = await proxyWith();
    const headers = {
      host: 'forged.test',
      'proxy-connection': 'keep-alive',
      'proxy-authorization': 'Basic eDp5',
      authorization: 'Bearer t',
    };
    const seen = echoed(
      await server.get(named('app.test', '/a//b%2Fc?d=%zz'), headers, { method: 'POST', body: 'hi' }),
    );
    expect(seen).to.include({ method: 'POST', url: '/a//b%2Fc?d=%zz', body: 'hi' });
    expect(seen.headers).to.include({ host: `app.test:${app.port}`, authorization: 'Bearer t' });
    expect(Object.keys(seen.headers).filter((name) => /^(proxy|x-forwarded|cdn)/.test(name))).to.eql([]);
    expect((await server.get('/package.json')).status).to.equal(404);
  });

  it('compresses and caches each origin apart from the others, and from its own site', async () => {
    const own = await upstream(answering('own', { 'cache-control': 'max-age=60' }));
    const server = await proxyWith({}, { upstream: own.url, proxy: { cache: true } });
    app.handler = (request, response) =>
      answering(request.headers.host + PAGE, { 'cache-control': 'max-age=60' })(request, response);
    for (const name of ['app.test', 'other.test', 'app.test', 'other.test']) {
      const response = await server.get(named(name), accepting('gzip', { host: `app.test:${app.port}` }));
      expect([response.coding, String(response.body)]).to.eql(['gzip', `${name}:${app.port}${PAGE}`]);
    }
    expect(app.seen).to.have.length(2);
    expect(String((await server.get('/', { host: `app.test:${app.port}` })).body)).to.equal('own');
    await server.get(named('app.test'), {}, { method: 'POST' });
    expect((await server.get(named('app.test'))).headers['cache-status']).to.include('fwd=');
  });

  it("gives other servers none of the site's files, headers or rules", async () => {
    const root = folder({ 'secret.txt': 'secret' });
    const server = await proxyWith(
      {},
      {
        root,
        sendfile: { enabled: true, folders: [root] },
        proxy: { locations: { '/a': '/b' } },
        headers: [{ set: 'X-Own', value: '1' }],
        requestHeaders: [{ set: 'X-Key', value: 'secret' }, { unset: 'Referer' }],
        rules: [
          { path: '/private', require: 'none' },
          { forward: true, requestHeaders: [{ set: 'X-Proxied', value: '1' }] },
        ],
      },
    );
    app.handler = answering('theirs', { 'x-sendfile': join(root, 'secret.txt'), location: '/a' });
    const response = await server.get(`${app.url}/private`, { referer: 'r' });
    expect([String(response.body), response.headers['x-own'], response.headers.location]).to.eql([
      'theirs',
      undefined,
      '/a',
    ]);
    expect(app.seen[0].headers).to.include({ 'x-proxied': '1' }).and.not.have.any.keys('x-key', 'referer');
  });

  it('applies request filtering, and logs no password from a URL', async () => {
    const urls = [];
    const settings = {
      forwardProxy: OPEN,
      ignoreCase: true,
      rules: [{ forward: true, requestFiltering: { deniedExtensions: ['.exe'] } }],
    };
    const server = await listening(settings, { accessLog: { write: ({ url }) => urls.push(url) } });
    expect((await server.get(`${app.url}/a.exe`)).status).to.equal(404);
    expect((await server.get(`http://ann:p@ss@127.0.0.1:${app.port}/a@b`)).status).to.equal(400);
    expect([urls.at(-1), app.seen]).to.eql([`${app.url}/a@b`, []]);
  });

  it('verifies the origin of an https URL', async () => {
    const { cert, pem } = certificate();
    const secure = await upstream(echo, { tls: pem });
    expect((await (await proxyWith({}, { proxy: { ca: cert } })).get(`${secure.url}/`)).status).to.equal(200);
    expect((await (await proxyWith()).get(`${secure.url}/`)).status).to.equal(502);
  });

  describe('destinations', () => {
    it('are refused on loopback unless listed, however they are named', async () => {
      const server = await proxyWith({ allow: [] });
      for (const host of ['127.0.0.1', 'localhost', 'app.test', '0x7f.1', '[::ffff:127.0.0.1]']) {
        const response = await server.get(named(host));
        expect(String(response.body), host).to.match(/^403 .*forwardProxy\.allow/);
        expect((await tunnel(server, `${host}:${app.port}`)).status, host).to.equal(403);
      }
      expect(app.seen).to.eql([]);
    });

    it('are checked by the address of each connection, so a name cannot be rebound', async () => {
      const server = await proxyWith({ allow: '127.0.0.2' });
      const second = await upstream(answering('listed', { connection: 'close' }), {
        host: '127.0.0.2',
        port: app.port,
      });
      names['app.test'] = ['127.0.0.1', '127.0.0.2'];
      expect(String((await server.get(named('app.test'))).body)).to.equal('listed');
      names['app.test'] = '127.0.0.1';
      expect((await server.get(named('app.test'))).status).to.equal(403);
      expect([app.seen.length, second.seen.length]).to.eql([0, 1]);
    });

    it('do not include its own port', async () => {
      const server = await proxyWith();
      expect(String((await server.get(`http://app.test:${server.port}/`)).body)).to.include('own ports');
      expect((await tunnel(server, `127.0.0.1:${server.port}`)).status).to.equal(403);
    });

    it('that are blocked by name are blocked by address too', async () => {
      const server = await apacheProxy('ProxyBlock app.test\n<Proxy *>\nRequire local\n</Proxy>');
      for (const host of ['APP.test.', '127.0.0.1'])
        expect((await server.get(named(host))).status).to.equal(403);
      expect(app.seen).to.eql([]);
    });

    it('without a dot are redirected to the default domain', async () => {
      const server = await proxyWith({ domain: '.corp.test' });
      expect((await server.get('http://wiki:81/a?b')).headers.location).to.equal(
        'http://wiki.corp.test:81/a?b',
      );
      expect((await server.get(named('localhost'))).status).to.equal(200);
    });

    it('that cannot be reached give 502, and do not keep others from being tried', async () => {
      const server = await proxyWith();
      expect((await server.get('http://unknown.test/')).status).to.equal(502);
      expect((await tunnel(server, `127.0.0.1:${await freePort()}`)).status).to.equal(502);
      expect((await server.get(app.url)).status).to.equal(200);
    });
  });

  describe('access', () => {
    const login = (type) =>
      `<Proxy "*">\nAuthType ${type}\nAuthName Office\nAuthUserFile users\nRequire valid-user\n</Proxy>`;

    it('asks for Basic with 407, and shares the cache among those who log in', async () => {
      const server = await apacheProxy(`CacheEnable disk http://\nAllowCONNECT 1-65535\n${login('Basic')}`, {
        users: htpasswd('ann', 'pw', 's'),
      });
      app.handler = answering('page', { 'cache-control': 'max-age=60' });
      const right = basic('ann', 'pw');
      for (let count = 0; count < 2; count++)
        expect((await server.get(app.url, asProxy(right))).status).to.equal(200);
      for (const headers of [{}, right, asProxy(basic('ann', 'other'))]) {
        const { status, headers: answer } = await server.get(app.url, headers);
        expect([status, answer['proxy-authenticate'], answer['www-authenticate']]).to.eql([
          407,
          'Basic realm="Office"',
          undefined,
        ]);
      }
      expect(app.seen).to.have.length(1);
      expect((await tunnel(server, echoAt)).status).to.equal(407);
      const more = ` HTTP/1.1\r\nHost: a\r\nProxy-Authorization: ${right.authorization}\r\n\r\n`;
      expect((await tunnel(server, echoAt, more)).status).to.equal(200);
    });

    it('takes a Digest for the URL or its path, once', async () => {
      const server = await apacheProxy(login('Digest'), { users: htdigest('ann', 'Office', 'pw') });
      const url = `${app.url}/a?b`;
      const challenge = (await server.get(url)).headers['proxy-authenticate'];
      const ask = (uri, count) => server.get(url, asProxy(digest(challenge, 'ann', 'pw', uri, count)));
      expect((await ask(url, 1)).headers['proxy-authentication-info']).to.include('rspauth');
      const statuses = [await ask('/a?b', 2), await ask('/a?b', 2), await ask('/other', 3)].map(
        ({ status }) => status,
      );
      expect(statuses).to.eql([200, 407, 400]);
    });

    it('holds for every reading of a URL, and admits nobody where no rule matches', async () => {
      const server = await apacheProxy(`
        <Proxy "${named('app.test')}">\nRequire local\n</Proxy>
        <Proxy "${named('app.test', '/admin/')}">\nRequire all denied\n</Proxy>
        <ProxyMatch "\\.exe$">\nRequire all denied\n</ProxyMatch>
        <Location />\nRequire all granted\n</Location>`);
      expect((await server.get(named('app.test', '/a'))).status).to.equal(200);
      const denied = ['/admin/', '/%61dmin/', '//admin/', '/x/../admin/', '/admin;a/', '/a.exe?x'].map(
        (path) => named('app.test', path),
      );
      for (const url of [...denied, named('APP.test.', '/admin/'), named('other.test')])
        expect((await server.get(url)).status, url).to.equal(403);
      expect(app.seen).to.have.length(1);
    });

    it('is not widened by a rule, once forwardProxy.require is set', async () => {
      const server = await proxyWith(
        { require: { addresses: '10.0.0.0/8' } },
        { rules: [{ upstreamPattern: '^', require: 'all' }] },
      );
      expect((await server.get(app.url, { 'x-forwarded-for': '10.0.0.1' })).status).to.equal(403);
    });
  });

  describe('tunnels', () => {
    it('carry early bytes and a half-close, also for HTTP/1.0', async () => {
      const server = await proxyWith();
      for (const head of [' HTTP/1.0\r\n\r\n', ' HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n']) {
        const { status, fields, socket, reader } = await tunnel(server, echoAt, `${head}early `);
        socket.end('late');
        expect([status, fields, await reader.take(Infinity)]).to.eql([200, [], 'early late']);
      }
    });

    it('follow other requests on a connection, but are not pipelined', async () => {
      const server = await proxyWith();
      const [get, connect] = [`GET ${app.url}/`, `CONNECT ${echoAt}`].map(
        (line) => `${line} HTTP/1.1\r\nHost: a\r\n\r\n`,
      );
      const client = wireClient(server.port);
      await client.ask(get);
      await put(client.socket, connect);
      expect(await client.reader.line()).to.include(' 200 ');
      expect(statusesIn(await exchange(server.port, get + connect + get))).to.eql([200, 400]);
      expect(app.seen).to.have.length(2);
    });

    it('never read what follows a refusal as a request', async () => {
      const server = await proxyWith({ connectPorts: 443 });
      const bytes = `CONNECT ${echoAt} HTTP/1.1\r\nHost: a\r\n\r\nGET ${app.url}/ HTTP/1.1\r\nHost: a\r\n\r\n`;
      expect(statusesIn(await exchange(server.port, bytes))).to.eql([403]);
      expect(app.seen).to.eql([]);
    });

    it('are bounded in number, and a closed one makes room', async () => {
      const server = await proxyWith({ maxTunnels: 1 });
      const first = await tunnel(server, echoAt);
      expect([first.status, (await tunnel(server, echoAt)).status]).to.eql([200, 503]);
      expect((await server.get(app.url, { connection: 'upgrade', upgrade: 'websocket' })).status).to.equal(
        503,
      );
      first.socket.destroy();
      await until(() => server.telemetry.metrics.forwardTunnels.of().value === 0);
      expect((await tunnel(server, echoAt)).status).to.equal(200);
    });

    it('are closed when they are idle', async () => {
      const { status, reader } = await tunnel(await proxyWith({ tunnelTimeout: '50ms' }), echoAt);
      expect([status, await reader.take(1)]).to.eql([200, '']);
    });
  });

  describe('in a chain', () => {
    const through = ({ port }, more) => ({ proxy: { parents: `http://127.0.0.1:${port}`, ...more } });

    it('finds a loop with and without Via', async () => {
      for (const via of [true, false]) {
        const port = await freePort();
        const second = await proxyWith({}, through({ port }, { via }));
        const first = await proxyWith({}, { port, ...through(second, { via }) });
        expect([(await first.get(app.url)).status, (await tunnel(first, echoAt)).status]).to.eql([508, 508]);
      }
      expect(app.seen).to.eql([]);
    });

    it('takes another Bellows for no loop, and counts Max-Forwards down', async () => {
      const server = await proxyWith({}, through(await proxyWith(), { maxForwards: 5 }));
      const { headers } = echoed(await server.get(app.url));
      expect([headers.via.split(', ').length, headers['max-forwards']]).to.eql([2, '4']);
      expect((await server.get(app.url, { 'max-forwards': 1 })).status).to.equal(400);
      expect((await server.get(app.url, { 'max-forwards': 0 }, { method: 'OPTIONS' })).status).to.equal(200);
      expect(app.seen).to.have.length(1);
    });

    it('does not ask a parent for a destination that it would refuse itself', async () => {
      const parent = await upstream();
      const server = await proxyWith({ allow: [] }, through(parent));
      for (const host of ['127.0.0.1', 'app.test', 'a.localhost'])
        expect((await server.get(named(host))).status, host).to.equal(403);
      expect(echoed(await server.get('http://far.test/a')).url).to.equal('http://far.test/a');
    });

    it('leaves the login to a parent with chainAuth, for forward and reverse requests', async () => {
      const auth = { type: 'basic', users: join(folder({ users: htpasswd('ann', 'pw', 's') }), 'users') };
      const parent = await proxyWith({ require: 'valid-user' }, { auth });
      const server = await proxyWith(
        {},
        { upstream: app.url, ...through(parent, { chainAuth: true, cache: true }) },
      );
      app.handler = answering('page', { 'cache-control': 'max-age=60' });
      for (const target of [app.url, '/']) {
        expect((await server.get(target, asProxy(basic('ann', 'pw')))).status).to.equal(200);
        expect((await server.get(target)).headers['proxy-authenticate']).to.equal('Basic realm="Restricted"');
      }
      expect((await tunnel(server, echoAt)).status).to.equal(407);
    });

    it('names the parent when that cannot be reached or trusted', async () => {
      const parent = await upstream(echo, { tls: certificate().pem });
      for (const [url, cause] of [
        [parent.url, 'self-signed certificate'],
        [app.url.replace('http', 'https'), 'TLS failed'],
      ]) {
        const server = await proxyWith({}, { proxy: { parents: url } });
        expect([(await server.get(app.url)).status, (await tunnel(server, echoAt)).status]).to.eql([
          502, 502,
        ]);
        expect(
          server.telemetry.logged.filter((record) =>
            JSON.stringify(record).includes(`the parent proxy ${url}: ${cause}`),
          ),
        ).to.have.length(2);
      }
    });

    it("gives a client's login to a parent only on request, and never to an origin", async () => {
      const parent = await upstream();
      const loginAt = async (more, url) =>
        echoed(
          await (
            await proxyWith({}, through(parent, { direct: 'app.test', ...more }))
          ).get(url, asProxy(basic('a', 'b'))),
        ).headers['proxy-authorization'];
      expect(await loginAt({}, app.url)).to.equal(undefined);
      expect(await loginAt({ chainAuth: true }, app.url)).to.equal(basic('a', 'b').authorization);
      expect(await loginAt({ chainAuth: true }, named('app.test'))).to.equal(undefined);
    });
  });
});
