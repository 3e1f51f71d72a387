// What SCGI, uwsgi and AJP do beyond upstream-contract.test.ts. e2e/upstream-protocols.test.ts has the real servers.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { mock } from 'node:test';
import { expect } from 'chai';
import { CHECKOUT, serve, stopServers } from '../support/bellows.ts';
import { closeEngines, engineWith } from '../support/engine.ts';
import { filesIn, folder } from '../support/folder.ts';
import { requestFor } from '../support/in-process.ts';
import { ajpPacket, PEERS, stopPeers } from '../support/protocol-peers.ts';
import { recordTimers } from '../support/timers.ts';

const stopAll = () => (mock.reset(), closeEngines().then(stopPeers));

for (const scheme of ['scgi', 'uwsgi']) {
  describe(`an application over ${scheme}`, () => {
    let peer;
    const engineFor = (route, path = '', settings = {}) =>
      engineWith({ routes: [{ ...route, to: peer.url + path }], ...settings });
    beforeEach(async () => (peer = await PEERS[scheme]()));
    afterEach(stopAll);

    it('has its path divided where the route mounts it', async () => {
      for (const [route, path, target, expected] of [
        [{ prefix: '/' }, '', '/', ['', '/', '']],
        [{ prefix: '/app' }, '', '/app/x', ['', '/app/x', '']],
        [{ prefix: '/app' }, '/', '/app', ['/app', '/', '']],
        [{ prefix: '/app' }, '/', '/app/', ['/app', '/', '']],
        [{ prefix: '/app/' }, '/', '/app/app//caf%C3%A9%3F?a=%20', ['/app', '/app//caf\xc3\xa9?', 'a=%20']],
        [{ prefix: '/app' }, '/app', '/app/x', ['', '/app/x', '']],
        [{ prefix: '/app' }, '/other', '/app/x', ['', '/other/x', '']],
        [{ pattern: '^/v\\d(/.*)' }, '/$1?v=1', '/v1/x?a', ['/v1', '/x', 'v=1&a']],
      ]) {
        await engineFor(route, path).get(target);
        const { SCRIPT_NAME, PATH_INFO, QUERY_STRING, REQUEST_URI } = peer.seen.at(-1).variables;
        expect([SCRIPT_NAME, PATH_INFO, QUERY_STRING, REQUEST_URI]).to.deep.equal([...expected, target]);
      }
    });

    it('has its redirects mapped back only if it cannot know its public path', async () => {
      for (const [path, given] of [
        ['/', '/app/next'],
        ['/other', '/other/next'],
      ]) {
        peer.handler = (exchange) => exchange.respond(302, [['Location', given]]);
        expect((await engineFor({ prefix: '/app' }, path).get('/app/x')).headers.location).to.equal(
          '/app/next',
        );
      }
    });

    it('gets no variable that a client has forged, and no path with a NUL', async () => {
      const { get } = engineWith({
        upstream: peer.url,
        cgi: { variables: [{ set: { SCRIPT_NAME: '/set' } }] },
      });
      await get('/', { x_user: 'forged', 'x-user': 'ann', 'x-forwarded-proto': 'https', proxy: 'forged' });
      const { variables } = peer.seen[0];
      expect(variables).to.include({ HTTP_X_USER: 'ann', REMOTE_ADDR: '127.0.0.1', SCRIPT_NAME: '/set' });
      expect(variables).to.not.have.any.keys('HTTP_PROXY', 'HTTP_X_FORWARDED_PROTO', 'HTTPS');
      expect([(await get('/a%00REMOTE_USER%00root')).status, peer.seen.length]).to.deep.equal([400, 1]);
    });

    it('has responses for different variables cached apart', async () => {
      const { get } = engineWith({
        upstream: peer.url,
        proxy: { cache: true },
        variables: [{ when: { header: 'X-Plan', matches: 'gold' }, set: { PLAN: 'gold' } }],
      });
      const fields = [
        ['Cache-Control', 'max-age=60'],
        ['Content-Length', '4'],
      ];
      peer.handler = (exchange) => exchange.respond(200, fields, exchange.variables.PLAN ?? 'free');
      const texts = [];
      for (const plan of ['gold', 'none', 'gold']) texts.push((await get('/', { 'x-plan': plan })).text);
      expect([texts, peer.seen.length]).to.deep.equal([['gold', 'free', 'gold'], 2]);
    });

    it("may answer with a status line or with a script's output, in pieces of any size", async () => {
      const { get } = engineFor({ prefix: '/' });
      for (const [bytes, status] of [
        ['HTTP/2.0 201 Made\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n', 201],
        ['HTTP/2 202 Taken\r\n\r\nok', 202],
        ['HTTP-Note: 1\nStatus: 404\n\nok', 404],
        ['Location: /next\r\nContent-Length: 2\r\n\r\nok, and more', 302],
      ]) {
        for (const pieces of [[bytes], [...bytes]]) {
          peer.handler = async ({ socket }) => {
            for (const piece of pieces)
              await new Promise((resolve) => socket.write(piece, () => setImmediate(resolve)));
            socket.end();
          };
          expect(await get()).to.include({ status, text: 'ok' });
        }
      }
    });

    it('may switch to a WebSocket', async () => {
      peer.handler = ({ socket, variables }) =>
        socket.write(`HTTP/1.1 101 Go\r\nUpgrade: ${variables.HTTP_UPGRADE}\r\n\r\nhello`);
      const { engine } = engineFor({ prefix: '/' });
      const { status, tunnel } = await engine.handle(requestFor('/', {}, { upgrade: 'websocket' }));
      expect([status, String(await once(tunnel.resume(), 'data'))]).to.deep.equal([101, 'hello']);
    });
  });
}

describe('a request that is too large for its protocol', () => {
  afterEach(stopAll);

  it('gets a 431 that names the limit', async () => {
    const [uwsgi, ajp] = [await PEERS.uwsgi(), await PEERS.ajp()];
    for (const [upstream, fits, limit] of [
      [uwsgi.url, 64_000, '64 KiB'],
      [ajp.url, 8000, '8192 bytes'],
      [{ url: ajp.url, packetSize: '64KiB' }, 65_000, '65536 bytes'],
    ]) {
      const { get } = engineWith({ upstream: [upstream] });
      const refused = await get('/', { cookie: 'a'.repeat(fits + 2000) });
      expect([refused.status, refused.text.includes(limit)]).to.deep.equal([431, true]);
      expect((await get('/', { cookie: 'a'.repeat(fits) })).text).to.equal('ok');
    }
  });

  it('includes a header whose name AJP would read as a code', async () => {
    const { get } = engineWith({ upstream: [{ url: (await PEERS.ajp()).url, packetSize: '64KiB' }] });
    expect((await get('/', { ['a'.repeat(0xa001)]: '1' })).status).to.equal(431);
  });
});

describe('an AJP container', () => {
  let peer, get;
  const post = () => get('/', {}, { method: 'POST', body: Buffer.from('a') });
  beforeEach(async () => {
    peer = await PEERS.ajp();
    ({ get } = engineWith({
      upstream: [{ url: peer.url, secret: 's3cret', route: 'node1' }],
      proxy: { retries: 0, connectTimeout: '77s' },
      variables: [{ set: { AJP_tenant: 'blue', OTHER: 'unsent' } }],
    }));
  });
  afterEach(stopAll);

  it('gets the secret, the route and the AJP_ variables, but no attribute from a header', async () => {
    await get('/', { ajp_tenant: 'red' }, { connection: { remoteAddress: '127.0.0.1', remotePort: 4321 } });
    expect(peer.seen[0].attributes).to.deep.equal({
      6: 'node1',
      12: 's3cret',
      tenant: 'blue',
      AJP_REMOTE_PORT: '4321',
    });
  });

  it('has its connection reused, unless it asks otherwise or sends too much', async () => {
    for (const send of [get, post, get]) expect((await send()).text).to.equal('ok');
    expect(peer.sockets).to.have.length(1);
    for (const last of [ajpPacket(5, 0), Buffer.concat([ajpPacket(5, 1), ajpPacket(3, 'late')])]) {
      peer.handler = (exchange) => (exchange.head(200, []), exchange.socket.write(last));
      expect(await get()).to.include({ status: 200, text: '' });
    }
    await get();
    expect(peer.sockets).to.have.length(3);
  });

  it('gets a new connection for each request without proxy.keepAlive', async () => {
    const own = engineWith({ upstream: peer.url, proxy: { keepAlive: false } });
    expect([(await own.get()).text, (await own.get()).text, peer.sockets.length]).to.deep.equal([
      'ok',
      'ok',
      2,
    ]);
  });

  it('gets each request once, on a new connection, when the kept one is closed or silent', async () => {
    const close = (socket) => (socket.write = () => socket.destroy());
    const fire = recordTimers();
    const silence = (socket) => (socket.write = () => fire(77_000));
    await get();
    for (const spoil of [close, silence]) {
      spoil(peer.sockets.at(-1));
      expect((await post()).text).to.equal('ok');
    }
    expect([peer.sockets.length, peer.seen.length]).to.deep.equal([3, 3]);
    close(peer.sockets.at(-1));
    expect((await get()).text).to.equal('ok');
  });

  it('gets no more of the body than it asks for, and may flush at any time', async () => {
    peer.handler = async (exchange) => {
      const { socket } = exchange;
      const write = socket.write.bind(socket);
      socket.write = (packet, ...rest) => write(packet[4] === 6 ? ajpPacket(6, [2]) : packet, ...rest);
      write(ajpPacket(3, ''));
      exchange.head(200, []);
      for await (const piece of exchange.chunks())
        write(Buffer.concat([ajpPacket(3, `${piece},`), ajpPacket(3, '')]));
      exchange.end();
    };
    const body = (async function* () {
      yield Buffer.from('abcde');
    })();
    expect((await get('/', {}, { method: 'POST', body })).text).to.equal('ab,cd,e,');
  });

  it('shares a balancer with an HTTP upstream, each learning about the client in its own way', async () => {
    const http = await PEERS.http();
    const mixed = engineWith({ upstream: [peer.url, http.url], proxy: { preserveHost: false } });
    await Promise.all([mixed.get(), mixed.get()]);
    expect(peer.seen[0].headers.host).to.equal('site.test');
    expect(http.seen[0].headers).to.include({ 'x-forwarded-for': '127.0.0.1', host: new URL(http.url).host });
  });
});

describe("an optional feature's code @slow", () => {
  const MARKS = {
    fcgi: 'the response is not FastCGI',
    scgi: 'which SCGI cannot carry',
    uwsgi: 'that uwsgi allows',
    ajp: 'the response is not AJP',
    h2c: 'did not agree to HTTP/2',
    variables: 'GATEWAY_INTERFACE',
    listener: 'PRI * HTTP/2.0',
    forwardProxy: 'this destination is blocked',
    parents: 'wants other credentials',
    apacheDirectives: 'ProxyPassInterpolateEnv',
    iisSections: '<dynamicTypes>',
  };
  const RECORDER = `
    import { appendFileSync } from 'node:fs';
    import { registerHooks } from 'node:module';
    registerHooks({
      load(url, context, next) {
        const loaded = next(url, context);
        if (url.includes('/dist/')) appendFileSync(process.env.SOURCES, loaded.source);
        return loaded;
      },
    });`;
  afterEach(() => stopServers().then(stopPeers));

  for (const [scheme, expected] of Object.entries({
    http: [],
    uwsgi: ['uwsgi', 'variables'],
    h2c: ['h2c', 'listener'],
  }))
    it(`is loaded only if it is configured: with ${scheme}, ${expected.join(' and ') || 'none'}`, async () => {
      const home = folder({ 'recorder.mjs': RECORDER });
      const server = await serve(undefined, {
        args: ['--upstream', (await PEERS[scheme]()).url],
        preload: join(home, 'recorder.mjs'),
        env: { SOURCES: join(home, 'sources') },
      });
      expect(String((await server.get('/')).body)).to.equal('ok');
      const sources = readFileSync(join(home, 'sources'), 'utf8');
      expect(Object.keys(MARKS).filter((name) => sources.includes(MARKS[name]))).to.deep.equal(expected);
    });

  it('is in the bundle under the texts by which it is recognised here', () => {
    const bundle = filesIn(join(CHECKOUT, 'dist')).map((path) => readFileSync(path, 'utf8'));
    for (const mark of Object.values(MARKS))
      expect(
        bundle.some((text) => text.includes(mark)),
        mark,
      ).to.equal(true);
  });
});
