import { once } from 'node:events';
import { connect as connectSecurely } from 'node:tls';
import { expect } from 'chai';
import { text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { gateway, PROTOCOLS } from '../support/gateway.ts';
import { askOverHttp2, http2Session } from '../support/http2.ts';
import { freePort } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { bytesOf, put, valueOf, valuesOf, wireClient, wireUpstream } from '../support/wire.ts';

describe('a request on its way to an upstream', () => {
  const ok = (body = '', ...lines) =>
    ['HTTP/1.1 200 OK', ...lines, `Content-Length: ${body.length}`, '', body].join('\r\n');
  const echo = async (request, socket) => {
    const { body, isComplete } = await request.rest();
    if (isComplete) await put(socket, ok(body));
  };
  const HOST = 'HTTP/1.1\r\nHost: site.test\r\n';
  let app, server, clients;
  const connect = (socket) => clients[clients.push(wireClient(server.plainPort, socket)) - 1];
  before(async () => {
    app = await wireUpstream();
    const down = `http://127.0.0.1:${await freePort()}`;
    server = await gateway(
      folder({ 'a.html': text(5000) }),
      {
        upstream: app.url,
        // Node refuses a limit of its own on the whole request that is below the one on the headers.
        limits: { requestTimeout: '5m', headerTimeout: '1h' },
        proxy: { timeout: '2h' },
        routes: PROTOCOLS.map((_, index) => ({ prefix: `/failover${index}`, to: [down, app.url] })),
        rules: [
          { path: '/admin', require: 'none' },
          { path: '/users/CORP/root', require: 'none' },
          { path: '/thumb/https:/closed.test', require: 'none' },
        ],
      },
      { fakeClock: true },
    );
  });
  beforeEach(() => ([app.handler, app.seen, clients] = [echo, [], []]));
  afterEach(() => clients.forEach(({ socket }) => socket.destroy()));
  after(() => server.stop().then(app.stop));

  for (const [index, protocol] of PROTOCOLS.entries())
    describe(`over ${protocol}`, () => {
      const ask = (...args) => server.ask(protocol, ...args);

      it('keeps its target, but for dot segments', async () => {
        for (const [target, expected = target] of [
          ['/thumb/300x200/https://img.test/a.png'],
          ['/users/CORP%5Cann'],
          ['//a///b//?c=//d/../e'],
          ['/a%2Fb/%7e%41/%E9/%00/100%'],
          ['/a//b/./c/../d', '/a//b/d'],
          ['/x//../admin', '/x/admin'],
        ]) {
          expect((await ask(target)).status, target).to.equal(200);
          expect(app.seen.at(-1).target).to.equal(expected);
        }
      });

      it('is refused if any reading of its target is', async () => {
        for (const target of [
          ...[
            '//admin',
            '/%61dmin',
            '/ADMIN/',
            '/admin;v=1',
            '/admin%20',
            '/admin.',
            '/admin%00.png',
            '/%2561dmin',
          ],
          ...['/admin%2Fusers', '/admin%5Cusers', '/admin\\users', '/%5Cadmin', '//host.test/admin'],
          ...['/users/CORP%5Croot', '/thumb/https://closed.test/a.png', '/%C1%A1dmin', '/%EF%BD%81dmin'],
          ...['/x/..;/admin', '/x/..%2Fadmin', '/x%5C..%5Cadmin', '/x/%252e%252e/admin'],
        ])
          expect((await ask(target)).status, target).to.be.oneOf([400, 403]);
        expect(app.seen).to.deep.equal([]);
      });

      it("keeps its headers' bytes", async () => {
        const fields = [
          ['X-Name', bytesOf('résumé à')],
          ['X-Name', 'r\xe9'],
          ['Content-Disposition', bytesOf('é')],
        ];
        await ask('/', { method: 'POST', fields, body: 'a' });
        expect(
          ['x-name', 'content-disposition'].flatMap((name) => valuesOf(app.seen[0].fields, name)),
        ).to.deep.equal(fields.map(([, value]) => value));
      });

      it('goes to the next upstream, body and all, when the first refuses the connection', async () => {
        for (let turn = 0; turn < 2; turn++)
          expect(await ask(`/failover${index}`, { method: 'POST', body: 'order' })).to.include({
            status: 200,
            body: 'order',
          });
        expect(await server.metric('bellows_upstream_errors_total', { kind: 'connect' })).to.be.above(index);
      });

      it('reuses the connection after a HEAD', async () => {
        app.handler = (_, socket) => put(socket, 'HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n');
        for (let turn = 0; turn < 100; turn++) await ask('/', { method: 'HEAD' });
        expect(new Set(app.seen.map(({ connection }) => connection)).size).to.equal(1);
      });

      it('may upload for longer than limits.requestTimeout, but not pause for that long', async () => {
        let received = 0;
        app.handler = async (request, socket) => {
          socket.on('data', (data) => (received += data.filter((byte) => byte === 0x23).length));
          await echo(request, socket);
        };
        async function upload(target) {
          let sink, response;
          if (protocol === 'HTTP/2') {
            response = askOverHttp2(server.session, {
              method: 'PUT',
              target,
              send: (stream) => (sink = stream),
            });
          } else {
            const client = connect();
            [sink, response] = [client.socket, client.ask(`PUT ${target} ${HOST}Content-Length: 20\r\n\r\n`)];
          }
          await put(sink, 'x');
          await until(() => app.seen.some((request) => request.target === target));
          return { sink, response };
        }
        const [stalled, steady] = [await upload('/stalled'), await upload('/steady')];
        for (let part = 1; part < 20; part++) {
          await server.advanceClock(60_000);
          await put(steady.sink, '#');
          await until(() => received === part);
        }
        if (protocol === 'HTTP/2') steady.sink.end();
        expect(await steady.response).to.include({ status: 200, body: `x${'#'.repeat(19)}` });
        expect((await stalled.response).status).to.equal(408);
      });

      it('gets gzip where deflate is as welcome', async () => {
        app.handler = (_, socket) => put(socket, ok(String(text(5000)), 'Content-Type: text/html'));
        for (const target of ['/a.html', '/page']) {
          const { fields } = await ask(target, { fields: [['Accept-Encoding', 'deflate, gzip']] });
          expect(valueOf(fields, 'content-encoding'), target).to.equal('gzip');
        }
      });

      for (const scheme of ['NTLM', 'Negotiate'])
        it(`never shares a connection that ${scheme} has logged in, and ends it with its client's`, async () => {
          const logins = new Map();
          app.handler = ({ fields, connection }, socket) => {
            const token = valueOf(fields, 'authorization')?.split(' ')[1];
            if (token === 'start') logins.set(connection, undefined);
            else if (token && logins.has(connection)) logins.set(connection, token);
            const challenge = `HTTP/1.1 401 No\r\nWWW-Authenticate: ${scheme}\r\nContent-Length: 0\r\n\r\n`;
            return put(socket, logins.get(connection) ? ok(logins.get(connection)) : challenge);
          };
          function open() {
            const login = (token) => (token ? [['Authorization', `${scheme} ${token}`]] : []);
            if (protocol === 'HTTP/2') {
              const session = http2Session(server.port, server.ca);
              clients.push({ socket: session });
              return (token) => askOverHttp2(session, { target: '/', fields: login(token) });
            }
            const client = connect();
            return (token) =>
              client.ask(`GET / ${HOST}${login(token).map((field) => `${field.join(': ')}\r\n`)}\r\n`);
          }
          const [ann, stranger] = [open(), open()];
          for (const token of [undefined, 'start']) {
            expect((await ann(token)).status).to.equal(401);
            expect((await stranger()).status).to.equal(401);
          }
          expect((await ann('ann')).body).to.equal('ann');
          const { socket } = app.seen.at(-1);
          for (const other of [stranger, open()]) expect((await other()).status).to.equal(401);
          expect((await ann()).body).to.equal('ann');
          clients[0].socket.destroy();
          await until(() => socket.destroyed);
        });
    });

  it('keeps its connection when a login is challenged before the upload has ended', async () => {
    app.handler = async (request, socket) => {
      await put(socket, 'HTTP/1.1 401 No\r\nWWW-Authenticate: NTLM more\r\nContent-Length: 0\r\n\r\n');
      await request.rest();
    };
    const client = connect();
    const head = `POST / ${HOST}Authorization: NTLM token\r\nContent-Length: 4\r\n\r\n`;
    expect((await client.ask(`${head}bo`)).status).to.equal(401);
    app.handler = echo;
    expect(await client.ask(`dy${head}body`)).to.include({ status: 200, body: 'body' });
    expect(app.seen[1].connection).to.equal(app.seen[0].connection);
  });

  it('counts cookies that HTTP/2 has split as one field', async () => {
    const cookies = Array.from({ length: 150 }, (_, index) => `c${index}=1`);
    const { status } = await server.ask('HTTP/2', '/', {
      fields: cookies.map((cookie) => ['cookie', cookie]),
    });
    expect([status, valuesOf(app.seen[0].fields, 'cookie')]).to.deep.equal([200, [cookies.join('; ')]]);
  });

  it('becomes a tunnel to any protocol, after any body', async () => {
    app.handler = async (request, socket, reader) => {
      const { body } = await request.rest();
      await put(
        socket,
        `HTTP/1.1 101 Go\r\nConnection: Upgrade\r\nUpgrade: ${valueOf(request.fields, 'upgrade')}\r\n\r\n${body}`,
      );
      socket.end((await reader.take(Infinity)).toUpperCase());
    };
    for (const body of [
      'Content-Length: 4\r\n\r\nbody',
      'Transfer-Encoding: chunked\r\n\r\n4\r\nbody\r\n0\r\n\r\n',
    ]) {
      const client = connect();
      const { status, fields } = await client.ask(
        `POST / ${HOST}Connection: Upgrade\r\nUpgrade: some-protocol\r\n${body}early `,
      );
      expect([status, valueOf(fields, 'upgrade')]).to.deep.equal([101, 'some-protocol']);
      client.socket.end('late');
      expect(await client.reader.take(Infinity)).to.equal('bodyEARLY LATE');
    }
  });

  it('never opens a tunnel that would carry HTTP past the rules', async () => {
    const offering = (protocols) =>
      connect().ask(
        `GET / ${HOST}Connection: Upgrade, HTTP2-Settings\r\nUpgrade: ${protocols}\r\nHTTP2-Settings: AA\r\n\r\n`,
      );
    for (const protocols of ['h2c', 'H2C', 'TLS/1.2, HTTP/1.1'])
      expect((await offering(protocols)).status).to.equal(200);
    await offering('h2c, websocket');
    expect(app.seen.map(({ fields }) => valueOf(fields, 'upgrade'))).to.deep.equal([
      undefined,
      undefined,
      undefined,
      'websocket',
    ]);
    app.handler = (_, socket) =>
      put(socket, 'HTTP/1.1 101 Go\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n');
    for (const protocols of ['h2c', 'websocket']) expect((await offering(protocols)).status).to.equal(502);
  });

  it('passes any method and raw UTF-8 over HTTP/2, and is told why not over HTTP/1', async () => {
    const target = bytesOf('/search?q=é');
    expect((await server.ask('HTTP/2', target, { method: 'LIST' })).status).to.equal(200);
    expect(app.seen[0]).to.include({ method: 'LIST', target });
    const [unknown, raw] = [
      await server.ask('HTTP/1.1', '/', { method: 'LIST' }),
      await server.ask('HTTP/1.1', target),
    ];
    expect([unknown.status, raw.status]).to.deep.equal([501, 400]);
    expect(unknown.body).to.include('method');
    expect(raw.body).to.include('ASCII');
  });

  it('is refused where two parsers could read it differently', async () => {
    for (const [lines, status] of [
      ['Host: other.test', 400],
      ['Host: site.test', 400],
      ['Content-Length: 1\r\nContent-Length: 2', 400],
      ['Content-Length: 5\r\nTransfer-Encoding: chunked', 400],
      ['Transfer-Encoding : chunked', 400],
      ['Transfer-Encoding: gzip, chunked', 501],
    ])
      expect((await connect().ask(`POST / ${HOST}${lines}\r\n\r\n0\r\n\r\n`)).status, lines).to.equal(status);
    const hosts = [
      [':authority', 'site.test'],
      ['host', 'other.test'],
    ];
    expect((await server.ask('HTTP/2', '/', { fields: hosts })).status).to.equal(400);
    expect(app.seen).to.deep.equal([]);
  });

  it('is answered before the bytes that follow it are refused', async () => {
    const client = connect();
    expect(await client.ask(`POST / ${HOST}Content-Length: 2\r\n\r\nok\0\r\n\r\n`)).to.include({
      status: 200,
      body: 'ok',
    });
    expect((await client.reader.response()).status).to.equal(400);
  });

  it('is answered after its client has closed its sending side, with TLS as without', async () => {
    const secure = connectSecurely({
      port: server.port,
      host: '127.0.0.1',
      ca: server.ca,
      allowHalfOpen: true,
    });
    await once(secure, 'secureConnect');
    for (const client of [connect(), connect(secure)]) {
      const ended = once(client.socket.end(`GET / ${HOST}\r\n`), 'finish');
      app.handler = async (_, socket) => {
        // The only worker has seen the client's close by the time it answers a later request.
        await ended.then(() => server.ask('HTTP/1.1', '/a.html'));
        await put(socket, ok('late'));
      };
      expect(await client.reader.response()).to.include({ status: 200, body: 'late' });
    }
  });
});

describe('more requests than proxy.connections, to a silent upstream', () => {
  const EMPTY = 'HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n';
  let app, server;
  const asked = (target) => app.seen.filter((request) => request.target === target);
  before(async () => {
    app = await wireUpstream(({ target }, socket) => target.includes('silent') || put(socket, EMPTY));
    server = await gateway(undefined, {
      upstream: app.url,
      proxy: { connections: 2, timeout: '10m', health: { path: '/health', interval: '100ms' } },
      rules: [{ path: '/short', proxy: { timeout: '300ms' } }],
    });
  });
  after(() => server.stop().then(app.stop));

  for (const protocol of PROTOCOLS)
    it(`time out while they wait, and give their places up when they leave, over ${protocol}`, async () => {
      app.seen.length = 0;
      const leavers = [];
      function hang() {
        if (protocol === 'HTTP/2')
          return leavers.push(server.session.request({ ':path': '/silent' }).on('error', () => {}));
        const { socket } = wireClient(server.plainPort);
        socket.write('GET /silent HTTP/1.1\r\nHost: site.test\r\n\r\n');
        return leavers.push(socket);
      }
      while (hang() < 2);
      await until(() => asked('/silent').length === 2);
      expect((await server.ask(protocol, '/short')).status).to.equal(504);
      const checks = asked('/health').length;
      await until(() => asked('/health').length > checks + 1);

      while (hang() < 4);
      await until(async () => (await server.metric('bellows_upstream_requests')) === 4);
      expect((await server.ask(protocol, '/short')).status).to.equal(503);
      for (const leaver of leavers) leaver.destroy();
      await until(async () => (await server.ask(protocol, '/')).status === 200);
    });
});
