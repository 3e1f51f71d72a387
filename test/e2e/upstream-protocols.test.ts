// Debian's uWSGI, Tomcat and fcgiwrap behind Bellows.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { WebSocket } from 'ws';
import { serve, stopServers } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting, request } from '../support/client.ts';
import { noise } from '../support/data.ts';
import { installPackages } from '../support/debian.ts';
import { folder } from '../support/folder.ts';
import { gateway } from '../support/gateway.ts';
import { askOverHttp2, http2Session } from '../support/http2.ts';
import { htpasswd } from '../support/logins.ts';
import { freePort, launch } from '../support/processes.ts';
import { until } from '../support/until.ts';

const SOURCES = join(import.meta.dirname, 'upstream-protocols');
const UPLOAD = noise(3_000_000);
/** With a length, and in chunks. */
const FRAMINGS = [{}, { 'transfer-encoding': 'chunked' }];
const HOST = { host: 'site.test' };

const stop = ({ child, ended }, signal?) => (child.kill(signal), ended);
/** The status, or `broken` for a response that broke off. */
const outcomeOf = (response) =>
  response.then(
    ({ status }) => status,
    () => 'broken',
  );

describe('uWSGI with a Flask application', () => {
  let uwsgi, server, socket, address;
  const get = (path, headers?, options?) => request(server.plainPort, path, { ...HOST, ...headers }, options);
  before(async () => {
    installPackages(['uwsgi-core', 'uwsgi-plugin-python3', 'python3-flask']);
    const scgi = `127.0.0.1:${await freePort()}`;
    [socket, address] = [join(folder(), 'app.sock'), `127.0.0.1:${await freePort()}`];
    const sockets = ['--socket', socket, '--socket', address, '--scgi-socket', scgi];
    uwsgi = launch('uwsgi', ['--plugin', 'python3', ...sockets, '--wsgi-file', join(SOURCES, 'app.py')]);
    await until(() => uwsgi.output.stderr.includes('spawned uWSGI worker'));
    server = await gateway(undefined, {
      routes: [
        { prefix: '/uwsgi', to: `unix:${socket}|uwsgi://localhost/`, health: { path: '/' } },
        { prefix: '/scgi', to: `scgi://${scgi}/`, health: { path: '/' } },
      ],
    });
  });
  after(() => Promise.all([server.stop(), stopServers(), stop(uwsgi, 'SIGINT')]));

  for (const mount of ['/uwsgi', '/scgi'])
    describe(`over ${mount.slice(1)}`, () => {
      it('knows its public URLs, over HTTP/1.1 and HTTP/2', async () => {
        const target = `${mount}/users/a/%C3%A9?q=1%262`;
        const { name, home, query } = JSON.parse((await get(target)).body);
        expect([name, home, query]).to.deep.equal(['a/é', `${mount}/`, '1&2']);
        const { url } = JSON.parse((await server.ask('HTTP/2', `${mount}/users/a`)).body);
        expect(url).to.equal(`https://localhost:${server.port}${mount}/users/a`);
        const { headers } = await get(`${mount}/login`);
        expect([headers.location, headers['set-cookie']]).to.deep.equal([
          `${mount}/users/ann`,
          ['a=1; Path=/', 'b=2; Path=/'],
        ]);
        expect(await get(mount, {}, { method: 'HEAD' })).to.include({ status: 200 });
      });

      it('takes large uploads, and is heard when it refuses one', async () => {
        const options = { method: 'POST', body: UPLOAD };
        for (const headers of FRAMINGS) {
          const { body } = await get(`${mount}/digest`, headers, options);
          expect(String(body)).to.equal(createHash('sha256').update(UPLOAD).digest('hex'));
          expect((await get(`${mount}/refuse`, headers, options)).status).to.equal(413);
        }
      });

      it('has a streamed response compressed, and a short one broken off', async () => {
        const { coding, body } = await get(`${mount}/lines`, accepting('br'));
        expect([coding, String(body).split('\n').length]).to.deep.equal(['br', 20_001]);
        expect(await outcomeOf(get(`${mount}/short`))).to.be.oneOf([502, 'broken']);
      });
    });

  it('passes its health checks', async () => {
    expect(await server.metric('bellows_upstream_up')).to.equal(2);
  });

  it('carries a WebSocket', async () => {
    const client = new WebSocket(`ws://127.0.0.1:${server.plainPort}/uwsgi/socket`).on('error', () => {});
    await once(client, 'open');
    client.send('hello');
    expect(String((await once(client, 'message'))[0])).to.equal('HELLO');
    client.terminate();
  });

  it('runs with --upstream, and the log names buffer-size when a request is over it', async () => {
    const own = await serve(undefined, { args: ['--upstream', `uwsgi://${address}`] });
    expect(JSON.parse((await own.get('/users/a', HOST)).body).url).to.equal('http://site.test/users/a');
    expect((await own.get('/', { cookie: 'a'.repeat(5000) })).status).to.equal(502);
    await until(() => own.output.stdout.includes("check uWSGI's buffer-size"));
  });
});

describe('Tomcat over AJP', () => {
  let tomcat, server, client;
  const get = (path, headers?, options?) => request(server.plainPort, path, { ...HOST, ...headers }, options);
  before(async () => {
    installPackages(['libtomcat10-java', 'default-jdk-headless', 'apache2-utils']);
    const ports = [await freePort(), await freePort()];
    const jars = [
      'catalina',
      'coyote',
      'util',
      'util-scan',
      'api',
      'juli',
      'jni',
      'servlet-api',
      'annotations-api',
      'jaspic-api',
    ];
    const classPath = jars.map((name) => `/usr/share/java/tomcat10-${name}.jar`).join(':');
    tomcat = launch(
      'java',
      ['-XX:TieredStopAtLevel=1', '-cp', classPath, join(SOURCES, 'Container.java'), ...ports],
      { cwd: folder() },
    );
    const [url, large] = ports.map((port) => `ajp://127.0.0.1:${port}/shop/`);
    const users = join(folder({ users: htpasswd('ada', 'secret') }), 'users');
    client = certificate('client');
    await until(() => tomcat.output.stdout.includes('ready') || tomcat.child.exitCode !== null);
    expect(tomcat.output.stdout, tomcat.output.stderr).to.include('ready');
    server = await gateway(undefined, {
      tls: { clientCa: [client.cert] },
      clientCertificate: { verify: 'optional' },
      variables: [{ set: { AJP_tenant: 'blue' } }],
      routes: [
        { prefix: '/shop/', to: [{ url, secret: 's3cret' }], health: { path: '/shop/health' } },
        { prefix: '/large/', to: [{ url: large, secret: 's3cret', packetSize: '64KiB' }] },
        { prefix: '/impatient/', to: [{ url, secret: 's3cret' }], bodyTimeout: '300ms' },
        { prefix: '/wrong/', to: [{ url, secret: 'guess' }] },
      ],
      rules: [
        { path: '/shop/staff', auth: { type: 'basic', realm: 'Staff', users }, require: { validUser: true } },
      ],
    });
  });
  after(() => Promise.all([server?.stop(), stop(tomcat, 'SIGKILL')]));

  it('learns the method, the URL, the client and the AJP_ variables', async () => {
    for (const method of ['GET', 'PATCH', 'PROPFIND'])
      expect(String((await get('/shop/caf%C3%A9?a=%20', {}, { method })).body)).to.equal(
        `${method} http://site.test/shop/caf%C3%A9 /café a=%20 127.0.0.1 true null blue false false null `,
      );
    expect(server.output.stdout).to.not.include('health check');
  });

  it("learns the user, the TLS connection and the client's certificate", async () => {
    const session = http2Session(server.port, server.ca, client.pem);
    const fields = [['Authorization', `Basic ${btoa('ada:secret')}`]];
    const { body } = await askOverHttp2(session, { target: '/shop/staff', fields }).finally(() =>
      session.destroy(),
    );
    expect(body).to.equal(
      `GET https://localhost:${server.port}/shop/staff /staff null 127.0.0.1 true ada blue true true CN=client `,
    );
  });

  it('echoes large bodies in packets of both sizes, and goes on after one that it does not read', async () => {
    const options = { method: 'POST', body: UPLOAD };
    for (const prefix of ['/shop', '/large'])
      for (const headers of FRAMINGS) {
        expect((await get(`${prefix}/unread`, headers, options)).status).to.equal(200);
        expect((await get(`${prefix}/echo`, headers, options)).body.equals(UPLOAD)).to.equal(true);
      }
    expect(await get('/shop/echo', {}, { method: 'POST' })).to.deep.include({
      status: 200,
      raw: Buffer.alloc(0),
    });
    expect(await server.metric('bellows_upstream_errors_total')).to.equal(0);
  });

  it('gives its redirect, with both cookies', async () => {
    const { status, headers } = await get('/large/login');
    expect([status, headers.location, headers['set-cookie']]).to.deep.equal([302, 'home', ['a=1', 'b=2']]);
  });

  it('takes headers up to its packet size', async () => {
    const cookie = `a=${'a'.repeat(20_000)}`;
    expect([
      (await get('/shop/a', { cookie })).status,
      (await get('/large/a', { cookie })).status,
    ]).to.deep.equal([431, 200]);
  });

  // Tomcat neither ends such a response nor closes its connection.
  it('has the response of a servlet that fails broken off', async () => {
    expect(await outcomeOf(get('/impatient/fail'))).to.be.oneOf([504, 'broken']);
  });

  it('refuses a wrong secret, and the log says where to look', async () => {
    expect((await get('/wrong/a')).status).to.equal(403);
    await until(() => server.output.stdout.includes("Check the upstream's secret"));
    expect(server.output.stdout).to.not.match(/guess|s3cret/);
  });
});

describe('CGI programs through fcgiwrap', () => {
  const PROGRAM = `#!/bin/sh
# not for clients
printf 'Content-Type: text/plain\\n\\n%s %s %s %s ' "$SCRIPT_NAME" "$PATH_INFO" "$QUERY_STRING" "$HTTP_PROXY"
head -c "\${CONTENT_LENGTH:-0}" | wc -c
`;
  let fcgiwrap, server;
  const text = async (...given) => String((await server.get(...given)).body).trim();
  before(async () => {
    installPackages(['fcgiwrap']);
    const root = folder({
      'a.cgi': PROGRAM,
      'a.cgi.txt': PROGRAM,
      'plain.cgi': PROGRAM,
      'bad.cgi': '#!/bin/sh\nexit 1\n',
    });
    const [programs, socket] = [folder({ hello: PROGRAM }), join(folder(), 'fcgiwrap.sock')];
    for (const path of [join(root, 'a.cgi'), join(root, 'bad.cgi'), join(programs, 'hello')])
      chmodSync(path, 0o755);
    fcgiwrap = launch('fcgiwrap', ['-f', '-s', `unix:${socket}`], { env: { PATH: process.env.PATH } });
    await until(() => existsSync(socket));
    const settings = {
      cgi: { server: 'generic', extensions: { cgi: `unix:${socket}` } },
      aliases: [{ prefix: '/cgi-bin/', to: programs }],
      rewrites: [{ pattern: '^/pretty/(.*)', to: '/a.cgi/$1' }],
      rules: [{ directory: programs, cgi: { handler: `unix:${socket}` } }],
    };
    server = await serve(root, { settings });
  });
  after(() => Promise.all([stopServers(), stop(fcgiwrap, 'SIGKILL')]));

  it('run by extension or by folder, with PATH_INFO and a query', async () => {
    expect(await text('/a.cgi/more/x?q=1', { proxy: 'evil' })).to.equal('/a.cgi /more/x q=1  0');
    expect(await text('/cgi-bin/hello/x')).to.equal('/cgi-bin/hello /x   0');
    expect(await text('/pretty/x')).to.match(/ \/x {3}0$/);
    const many = await Promise.all(Array.from({ length: 20 }, () => text('/a.cgi')));
    expect(new Set(many)).to.deep.equal(new Set(['/a.cgi    0']));
  });

  it('read uploads', async () => {
    for (const headers of FRAMINGS)
      expect(await text('/a.cgi', headers, { method: 'POST', body: UPLOAD })).to.equal('/a.cgi    3000000');
  });

  it('never have their source sent', async () => {
    const statuses = {
      '/plain.cgi': 403,
      '/a.cgi.txt': 403,
      '/missing.cgi': 404,
      '/bad.cgi': 502,
      '/cgi-bin/hello': 200,
    };
    for (const [path, status] of Object.entries(statuses)) {
      const response = await server.get(path);
      expect([response.status, response.body.includes('not for clients')], path).to.deep.equal([
        status,
        false,
      ]);
    }
    await stop(fcgiwrap, 'SIGKILL');
    expect((await server.get('/a.cgi')).status).to.equal(502);
  });
});
