// What HTTP/2 upstreams do beyond upstream-contract.test.ts, and HTTP/2 without TLS on Bellows' own port.
import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import { connect as connectTcp } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { mock } from 'node:test';
import { expect } from 'chai';
import { listenOnAll } from '@bellows/transport';
import { certificate } from '../support/certificate.ts';
import { exchange as rawExchange, request, statusesIn } from '../support/client.ts';
import { closeEngines, engineWith } from '../support/engine.ts';
import { askOverHttp2 } from '../support/http2.ts';
import { configWith, rejectionOf, requestFor } from '../support/in-process.ts';
import { PEERS, stopPeers } from '../support/protocol-peers.ts';
import { recordTimers } from '../support/timers.ts';
import { until } from '../support/until.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';

const { NGHTTP2_CANCEL, NGHTTP2_INTERNAL_ERROR, NGHTTP2_REFUSED_STREAM } = constants;
const GRPC = ['content-type', 'application/grpc+json'];

async function* streamOf(...parts) {
  for (const part of parts) yield Buffer.from(await part);
}
const echo = async (exchange) => exchange.respond(200, [], await exchange.body());
const post = (get, body) => get('/', {}, { method: 'POST', body });

describe('an HTTP/2 upstream', () => {
  afterEach(() => (mock.reset(), stopUpstreams(), closeEngines().then(stopPeers)));

  it('gets as many streams on a connection as it allows, and requests beyond proxy.connections wait', async () => {
    const peer = await PEERS.h2c({ settings: { maxConcurrentStreams: 2 } });
    const { get } = engineWith({ upstream: peer.url, proxy: { connections: 3 } });
    peer.handler = () => {};
    const replies = Array.from({ length: 6 }, () => get());
    await until(() => peer.seen.length === 6);
    expect(peer.sockets).to.have.length(3);
    for (const exchange of peer.seen) void exchange.respond(204);
    await Promise.all(replies);

    const single = await PEERS.h2c({ settings: { maxConcurrentStreams: 1 } });
    const narrow = engineWith({ upstream: single.url, proxy: { connections: 1 } });
    expect((await Promise.all([narrow.get(), narrow.get()])).map(({ text }) => text)).to.deep.equal([
      'ok',
      'ok',
    ]);
    expect(single.sockets).to.have.length(1);
  });

  it('gets a refused upload again, unless that is long or it keeps refusing', async () => {
    const peer = await PEERS.h2c();
    const { get } = engineWith({ upstream: peer.url });
    const refuse = ({ stream }) => stream.close(NGHTTP2_REFUSED_STREAM);
    peer.handler = (exchange) => (peer.seen.length === 1 ? refuse(exchange) : echo(exchange));
    const second = until(() => peer.seen.length === 2).then(() => 'b');
    expect((await post(get, streamOf('a', second))).text).to.equal('ab');

    peer.handler = ({ stream }) => stream.once('data', () => refuse({ stream }));
    expect([(await post(get, streamOf(Buffer.alloc(500_000)))).status, peer.seen.length]).to.deep.equal([
      502, 3,
    ]);
    peer.handler = refuse;
    expect([(await post(get, streamOf('a'))).status, peer.seen.length]).to.deep.equal([502, 7]);
  });

  it('finishes its streams after a GOAWAY, and gets those that it dropped on a new connection', async () => {
    const peer = await PEERS.h2c();
    const { get } = engineWith({ upstream: peer.url });
    peer.handler = (exchange) => {
      if (peer.seen.length === 2) exchange.stream.session.goaway(0, 1);
      if (peer.seen.length === 3) return Promise.all([echo(peer.seen[0]), echo(exchange)]);
    };
    const replies = await Promise.all([post(get, streamOf('a')), post(get, streamOf('b'))]);
    expect([replies.map(({ text }) => text), peer.sockets.length]).to.deep.equal([['a', 'b'], 2]);
    await until(() => peer.sockets[0].destroyed);
  });

  it('never has a reset, a GOAWAY or a lost connection look like the end of a body', async () => {
    const peer = await PEERS.h2c();
    const { engine } = engineWith({ upstream: peer.url });
    peer.handler = ({ stream }) => stream.respond({ [GRPC[0]]: GRPC[1] }, { waitForTrailers: true });
    for (const breakOff of [
      (stream) => stream.on('wantTrailers', () => {}).close(NGHTTP2_CANCEL),
      (stream) => stream.destroy(new Error('failed')),
      (stream) => stream.session.destroy(),
      (stream) => stream.session.destroy(NGHTTP2_INTERNAL_ERROR),
      () => peer.sockets.at(-1).destroy(),
    ]) {
      const { body } = await engine.handle(requestFor());
      breakOff(peer.seen.at(-1).stream);
      expect(await rejectionOf(buffer(body)), String(breakOff)).to.include({ kind: 'broken' });
    }
  });

  it('has a whole response delivered to a slow client, even if the connection is lost after it', async () => {
    const peer = await PEERS.h2c();
    const { engine } = engineWith({ upstream: peer.url });
    peer.handler = (exchange) => exchange.respond(200, [GRPC], Buffer.alloc(150_000));
    const { body } = await engine.handle(requestFor());
    await peer.seen[0].closed;
    await once(peer.sockets[0].end(), 'close');
    expect(await buffer(body)).to.have.length(150_000);
  });

  it('has an idle connection closed', async () => {
    const peer = await PEERS.h2c();
    const fire = recordTimers();
    await engineWith({ upstream: peer.url }).get();
    await peer.seen[0].closed;
    await fire(30_000);
    await until(() => peer.sockets[0].destroyed);
  });

  it('gets 502 if it speaks only HTTP/1.1, and the log says so', async () => {
    const { pem, cert } = certificate();
    for (const [scheme, tls, cause] of [
      ['h2c', undefined, /not speak HTTP\/2|without speaking HTTP\/2/],
      ['h2', { ...pem, ALPNProtocols: [] }, /did not agree to HTTP\/2/],
      ['h2', pem, /did not agree to HTTP\/2/],
    ]) {
      const { port } = await upstream(undefined, { tls });
      const { get, telemetry } = engineWith({
        upstream: `${scheme}://127.0.0.1:${port}`,
        proxy: { ca: cert },
      });
      expect((await get()).status).to.equal(502);
      expect(JSON.stringify(telemetry.logged)).to.match(cause);
    }
  });

  it('gets a WebSocket over HTTP/1.1', async () => {
    const { pem, cert } = certificate();
    const peer = await PEERS.h2({ ...pem, allowHTTP1: true });
    peer.server.on('upgrade', (_, socket) => socket.write('HTTP/1.1 101 Go\r\nUpgrade: websocket\r\n\r\n'));
    const { engine, get } = engineWith({ upstream: peer.url, proxy: { ca: cert } });
    expect((await engine.handle(requestFor('/', {}, { upgrade: 'websocket' }))).status).to.equal(101);
    expect((await get('/', {}, { upgrade: 'other' })).text).to.equal('ok');
  });

  it('has its own address mapped back', async () => {
    const peer = await PEERS.h2c();
    peer.handler = (exchange) =>
      exchange.respond(302, [['location', `${peer.url.replace('h2c', 'http')}/next`]]);
    expect((await engineWith({ upstream: peer.url }).get()).headers.location).to.equal('/next');
  });
});

describe('a port without TLS', () => {
  let peer, listener, session;
  async function listen(given = {}) {
    const settings = { upstream: peer.url, port: 0, ...given };
    const { engine, telemetry } = engineWith(settings);
    [listener] = await listenOnAll(configWith(settings), engine, telemetry.log);
    session = connect(`http://127.0.0.1:${listener.port}`).on('error', () => {});
  }
  const withTrailers = ({ stream }, headers, body) => {
    stream.respond(headers, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'x-sum': '1' })).end(body);
  };
  beforeEach(async () => (peer = await PEERS.h2c()));
  afterEach(() => (mock.reset(), session.destroy(), listener.drain(0).then(closeEngines).then(stopPeers)));

  it('passes trailers, repeated fields and 1xx responses between HTTP/2 peers', async () => {
    await listen();
    let trailers;
    peer.handler = async (exchange) => {
      exchange.stream
        .on('trailers', (given) => (trailers = given))
        .additionalHeaders({ ':status': 103, link: '</a>' });
      withTrailers(exchange, { 'content-length': 2 }, await exchange.body());
    };
    const fields = [
      ['x-a', '1'],
      ['x-a', '2'],
      ['te', 'trailers'],
    ];
    const asked = { method: 'POST', target: '/', fields, trailers: [['x-end', '1']] };
    const response = await askOverHttp2(session, { ...asked, send: (stream) => stream.end('ab') });
    expect(response).to.deep.include({ body: 'ab', trailers: [['x-sum', '1']], isComplete: true });
    expect(response.interim).to.deep.equal([{ status: 103, fields: [['link', '</a>']] }]);
    expect(peer.seen[0].lines.join()).to.include('x-a,1,x-a,2');
    expect({ ...peer.seen[0].headers, ...trailers }).to.include({
      te: 'trailers',
      'x-end': '1',
      'x-forwarded-proto': 'http',
    });
  });

  it('still takes HTTP/1, with its trailers, its pipelining and a first byte that comes alone', async () => {
    await listen();
    peer.handler = (exchange) => withTrailers(exchange, { 'content-length': 2, trailer: 'x-sum' }, 'ab');
    expect((await request(listener.port, '/')).trailers).to.deep.equal({ 'x-sum': '1' });
    const head = 'GET / HTTP/1.1\r\nHost: a\r\n';
    expect(
      statusesIn(await rawExchange(listener.port, `${head}\r\n${head}Connection: close\r\n\r\n`)),
    ).to.deep.equal([200, 200]);
    const socket = connectTcp(listener.port, '127.0.0.1').setNoDelay();
    await new Promise((resolve) => socket.write('P', resolve));
    await request(listener.port, '/');
    expect(statusesIn(String(await buffer(socket.end('UT / HTTP/1.1\r\nHost: a\r\n\r\n'))))).to.deep.equal([
      200,
    ]);
  });

  it('takes HTTP/2 only with an HTTP/2 upstream, unless h2c says otherwise', async () => {
    const { url } = await PEERS.http();
    const statuses = [];
    for (const settings of [{ upstream: url }, { upstream: url, h2c: true }, { h2c: false }]) {
      session?.destroy();
      await listen(settings);
      statuses.push((await askOverHttp2(session, { target: '/' })).status);
      await listener.drain(0);
    }
    expect(statuses).to.deep.equal([undefined, 200, undefined]);
  });

  it('closes a connection that never shows its protocol', async () => {
    await listen({ limits: { headerTimeout: '100ms' } });
    const socket = connectTcp(listener.port, '127.0.0.1');
    socket.write('PRI');
    expect(await buffer(socket)).to.have.length(0);
  });

  it('lets a gRPC client be silent past limits.requestTimeout, and passes on its cancellation', async () => {
    await listen({ limits: { requestTimeout: '77s' }, compression: { minSize: 0 } });
    const fire = recordTimers();
    peer.handler = (exchange) => exchange.head(200, [exchange.target === '/grpc' ? GRPC : ['x-other', '1']]);
    const open = async (path) => {
      const stream = session.request(
        { ':method': 'POST', ':path': path, 'accept-encoding': 'gzip' },
        { waitForTrailers: true },
      );
      const [headers] = await once(
        stream.on('error', () => {}).on('wantTrailers', () => {}),
        'response',
      );
      return { stream, headers };
    };
    const { stream, headers } = await open('/grpc');
    expect(headers).to.not.have.property('content-encoding');
    await fire(77_000);
    await open('/other');
    await fire(77_000);
    await peer.seen[1].closed;
    stream.write('late');
    const { stream: upstreamSide, closed } = peer.seen[0];
    expect(String(await once(upstreamSide, 'data'))).to.equal('late');
    stream.close(NGHTTP2_CANCEL);
    await closed;
    expect(upstreamSide.rstCode).to.equal(NGHTTP2_CANCEL);
  });
});
