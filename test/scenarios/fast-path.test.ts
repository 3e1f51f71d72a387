import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting } from '../support/client.ts';
import { noise, pages } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { askOverHttp2, http2Session } from '../support/http2.ts';
import { descriptorCount } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { stopUpstreams, upstream } from '../support/upstream.ts';
import { put, valueOf, wireClient, wireUpstream } from '../support/wire.ts';
import { crowd, eagerRelease } from './fast-path/crowd.ts';

const get = (path, more = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${more}\r\n`;
const replays = (server) => server.metric('bellows_ready_responses_total');
/** More than the kernel's socket buffers hold. */
const HUGE = noise(30e6);

/** A module for each of the server's processes. */
const preloading = (source) => pathToFileURL(join(folder({ 'preload.mjs': source }), 'preload.mjs')).href;

/** Adds a header to whatever goes through a `ServerResponse`. */
const MARK_NODE = `import { ServerResponse } from 'node:http';
  const { writeHead } = ServerResponse.prototype;
  ServerResponse.prototype.writeHead = function (...args) { return writeHead.apply(this.setHeader('x-node', '1'), args); };`;

/** Repeats the request until it gets a ready response. */
const untilReplayed = (server, ask) =>
  until(async () => {
    const before = await replays(server);
    const response = await ask();
    return (await replays(server)) > before && response;
  });

async function hugeReplies(limits) {
  const app = await upstream((_, response) => response.setHeader('content-length', HUGE.length).end(HUGE));
  const compression = { dynamic: { bufferLimit: '64MB', flush: '1m' } };
  return {
    app,
    server: await serve(undefined, { args: ['--upstream', app.url], settings: { compression, limits } }),
  };
}

describe('the fast path', () => {
  afterEach(() => stopServers().then(stopUpstreams));

  it('replays GET, HEAD and 304 under header rules, without a ServerResponse, and logs and counts each', async () => {
    const log = join(folder(), 'access.log');
    const settings = { headers: [{ set: 'X-Frame-Options', value: 'DENY' }], log: { access: log } };
    const server = await serve(folder(pages(1)), { settings, preload: preloading(MARK_NODE) });
    await server.afterJobs(4);
    const { etag } = (await server.get('/0.html', accepting('br'))).headers;
    const kinds = [
      [200, 'GET', {}],
      [200, 'HEAD', {}],
      [304, 'GET', { 'if-none-match': etag }],
    ];
    const sizes = [];
    for (const [status, method, more] of kinds) {
      const response = await untilReplayed(server, () =>
        server.get('/0.html', accepting('br', more), { method }),
      );
      expect(response.status).to.equal(status);
      expect(response.headers)
        .to.include({ 'x-frame-options': 'DENY', etag })
        .and.not.have.property('x-node');
      sizes.push(response.raw.length);
    }
    expect(sizes.map(Boolean)).to.deep.equal([true, false, false]);
    expect((await server.get('/0.html', {}, { method: 'POST', body: 'a' })).headers['x-node']).to.equal('1');

    const counted = await server.metric('bellows_requests_total');
    const sent = await server.metric('bellows_sent_bytes_total', { coding: 'br' });
    await server.stop();
    const lines = readFileSync(log, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines).to.have.length(counted);
    expect(
      lines.filter(({ coding }) => coding === 'br').reduce((sum, { bytesOut }) => sum + bytesOut, 0),
    ).to.equal(sent);
    expect(lines.at(-2)).to.include({ address: '127.0.0.1', url: '/0.html', status: 304 });
  });

  it('replays over HTTP/2', async () => {
    const [files, tls] = [pages(1), certificate()];
    const server = await serve(folder(files), { settings: { tls: { cert: tls.cert, key: tls.key } } });
    const session = http2Session(server.port, tls.pem.cert);
    const { body } = await untilReplayed(server, () => askOverHttp2(session, { target: '/0.html' })).finally(
      () => session.close(),
    );
    expect(body).to.equal(String(files['0.html']));
  });

  it('resets an HTTP/2 stream that its client does not read, and keeps the connection', async () => {
    const tls = certificate();
    const settings = { tls: { cert: tls.cert, key: tls.key }, limits: { sendTimeout: '300ms' } };
    const server = await serve(folder({ ...pages(1), 'photo.jpg': noise(200_000) }), { settings });
    const session = http2Session(server.port, tls.pem.cert);
    const stream = session.request({ ':path': '/photo.jpg' });
    const [error] = await once(stream, 'error');
    expect(error.code).to.equal('ERR_HTTP2_STREAM_ERROR');
    expect((await askOverHttp2(session, { target: '/0.html' })).status).to.equal(200);
    session.destroy();
  });

  it('leaves every request to node:http when it is turned off', async () => {
    const server = await serve(folder(pages(1)), {
      settings: { fastPath: false },
      preload: preloading(MARK_NODE),
    });
    for (let count = 0; count < 5; count++)
      expect((await server.get('/0.html')).headers['x-node']).to.equal('1');
    expect(await replays(server)).to.equal(0);
  });

  for (const [change, constants] of Object.entries({
    'has lost its constants': 'undefined',
    'has moved its callbacks': '{ kOnHeadersComplete: 9, kOnMessageComplete: 10 }',
  })) {
    it(`falls back to node:http with one log line if the parser ${change}`, async () => {
      const breakParser = `import { HTTPParser } from '_http_common'; HTTPParser.prototype.constructor = ${constants};`;
      const server = await serve(folder(pages(1)), { preload: preloading(MARK_NODE + breakParser) });
      const { status, headers } = await server.get('/0.html');
      expect([status, headers['x-node']]).to.deep.equal([200, '1']);
      expect(server.logs().filter(({ msg }) => msg.startsWith('The fast path does not work'))).to.have.length(
        1,
      );
    });
  }

  it('ends a connection at limits.requestsPerConnection, and at limits.idleTimeout', async () => {
    const [counting, timing] = await Promise.all(
      [{ requestsPerConnection: 2 }, { idleTimeout: '200ms' }].map((limits) =>
        serve(folder(pages(1)), { settings: { limits } }),
      ),
    );
    const [first, second] = [wireClient(counting.port), wireClient(timing.port)];
    const said = async ({ ask }) => valueOf((await ask(get('/0.html'))).fields, 'connection');
    expect([await said(first), await said(first), await said(second)]).to.deep.equal([
      'keep-alive',
      'close',
      'keep-alive',
    ]);
    for (const { reader } of [first, second]) expect(await reader.take(1)).to.equal('');
  });

  it('takes up a connection again after releasing its parser, whatever comes next @slow', async () => {
    const app = await wireUpstream(async (request, socket, reader) => {
      if (request.target === '/tunnel') {
        await put(
          socket,
          'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n',
        );
        return put(socket, await reader.take(4));
      }
      const { length } = (await request.rest()).body;
      await put(socket, `HTTP/1.1 204 No Content\r\nX-Received: ${length}\r\n\r\n`);
    });
    try {
      const { preload, ports } = eagerRelease();
      const settings = { limits: { headerTimeout: '2s' } };
      const server = await serve(undefined, { args: ['--upstream', app.url], settings, preload });
      const clients = await crowd(server.port);
      await until(() => clients.slice(0, 6).every(({ socket }) => ports().includes(socket.localPort)));
      const [slow, uploading, tunnel, ending, resetting, idle] = clients;

      await put(slow.socket, 'GET / HT');
      const upload = `POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 5000000\r\n\r\n${'x'.repeat(5e6)}`;
      expect(valueOf((await uploading.ask(upload)).fields, 'x-received')).to.equal('5000000');
      const upgrade = get('/tunnel', 'Connection: Upgrade\r\nUpgrade: websocket\r\n');
      expect((await tunnel.ask(upgrade)).status).to.equal(101);
      await put(tunnel.socket, 'ping');
      expect(await tunnel.reader.take(4)).to.equal('ping');
      tunnel.socket.destroy();
      resetting.socket.resetAndDestroy();
      ending.socket.end();
      expect([await ending.reader.take(1), ending.reader.ending]).to.deep.equal(['', 'end']);
      expect((await slow.reader.response()).status).to.equal(408);

      expect(await server.metric('bellows_process_restarts_total')).to.equal(0);
      expect((await server.stop()).code).to.equal(0);
      expect(await idle.reader.take(1)).to.equal('');
    } finally {
      app.stop();
    }
  });

  it('drops a client that does not read a directly written response', async () => {
    const { server } = await hugeReplies({ sendTimeout: '300ms' });
    const [{ pid }] = server.children('http');
    const { socket, reader } = wireClient(server.port);
    await put(socket.pause(), get('/'));
    await until(() => server.metric('bellows_requests_total'));
    const open = descriptorCount(pid);
    await until(async () => descriptorCount(pid) < open);
    socket.resume();
    expect((await reader.response()).isComplete).to.equal(false);
  });

  it('sends all of a directly written response before a later error, and through a shutdown', async () => {
    const { server } = await hugeReplies({ drainTimeout: '5m' });
    const clients = [wireClient(server.port), wireClient(server.port)];
    for (const { socket } of clients) await put(socket.pause(), get('/'));
    await until(async () => (await server.metric('bellows_requests_total')) === 2);
    await put(clients[0].socket, 'NOT HTTP\r\n\r\n');
    clients[0].socket.resume();
    expect((await clients[0].reader.response()).body).to.have.length(HUGE.length);
    expect((await clients[0].reader.response()).status).to.equal(400);

    const idle = wireClient(server.port);
    await idle.ask('OPTIONS * HTTP/1.1\r\nHost: a\r\n\r\n');
    const ended = server.stop();
    await once(idle.socket, 'close');
    clients[1].socket.resume();
    expect((await clients[1].reader.response()).body).to.have.length(HUGE.length);
    expect((await ended).code).to.equal(0);
  });
});
