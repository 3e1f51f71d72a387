// What every upstream protocol must do. The engine and its upstream are both in this process.
import { once } from 'node:events';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { certificate } from '../support/certificate.ts';
import { decode, noise, text } from '../support/data.ts';
import { closeEngines, engineWith } from '../support/engine.ts';
import { end, record, stdout } from '../support/fastcgi.ts';
import { folder } from '../support/folder.ts';
import { rejectionOf, requestFor } from '../support/in-process.ts';
import { freePort } from '../support/processes.ts';
import { ajpPacket, PEERS, stopPeers } from '../support/protocol-peers.ts';
import { until } from '../support/until.ts';

const HTML = ['Content-Type', 'text/html'];
const LARGE = Buffer.concat(Array(8).fill(noise(50_001)));
const MIB = Buffer.alloc(1024 * 1024);

const BAD_TEXT = [
  '',
  '\0\x01\x02\r\n\r\n',
  'HTTP/1.1 2',
  'HTTP/1.1 200 OK\r\nA: 1\r\n',
  'HTTP/1.1 999 X\r\n\r\n',
  'HTTP/1.1 101 X\r\nUpgrade: a\r\n\r\n',
  'HTTP/1.1 200 OK\r\nA: 1\rB: 2\r\n\r\n',
  'HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab',
  'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nxyz\r\n',
  'Status: ok\r\n\r\n',
  '<html>\n\n',
  'A: 1\r\n',
  `A: ${'a'.repeat(70_000)}\r\n\r\n`,
];
const AJP_HEAD = ajpPacket(4, [200], 'OK', [0]);
const AJP_END = ajpPacket(5, 1);
const frame = (type, flags, payload = '', stream = 1) =>
  Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, stream, ...Buffer.from(payload, 'latin1')]);
/** A HEADERS frame that ends its stream, with fields that HPACK leaves as they are. */
const lastHeaders = (...fields) =>
  frame(
    1,
    5,
    fields
      .map((pair) => `\0${pair.map((part) => String.fromCharCode(part.length) + part).join('')}`)
      .join(''),
  );
const BAD_FRAMES = [
  '',
  'HTTP/1.1 200 OK\r\n\r\n',
  frame(0, 1, 'data before headers'),
  frame(1, 5, '\xff\xff\xff'),
  frame(3, 0, '\0\0\0\0'),
  lastHeaders(['a', 'no status']),
  lastHeaders([':status', '999']),
  lastHeaders([':status', '103']),
  lastHeaders([':status', '200'], ['content-length', '5']),
  lastHeaders([':status', '200'], ['transfer-encoding', 'chunked']),
];
/** Each is all that the upstream sends before it closes the connection. */
const MALFORMED = {
  http: BAD_TEXT,
  scgi: BAD_TEXT,
  uwsgi: BAD_TEXT,
  fcgi: [
    'HTTP/1.1 200 OK\r\n\r\n',
    end(),
    record(99, ''),
    stdout('A: 1\r\n\r\n').subarray(0, 10),
    stdout('A: 1\r\n\r\n', { id: 2 }),
    [stdout('Status: ok\r\n\r\n'), end()],
    [stdout('A: 1\r\n\r\n'), end(2)],
  ],
  ajp: [
    '',
    'HTTP/1.1 200 OK\r\n\r\n',
    AJP_END,
    AJP_HEAD.subarray(0, 8),
    ajpPacket(),
    ajpPacket(99),
    ajpPacket(6, [0]),
    ...[
      ajpPacket(4, [101], '', [0]),
      ajpPacket(4, [200], '', [2], 'A', '1'),
      ajpPacket(4, [200], '', [1], [0xa0ff], '1'),
      ajpPacket(4, [200], '', [1], 'A: 1\nB', '2'),
      ajpPacket(4, [200], '', [1], 'A', '1\r\nB: 2'),
      [ajpPacket(3, 'body'), AJP_HEAD],
      [AJP_HEAD, AJP_HEAD],
      [AJP_HEAD, ajpPacket(3, [99], 1, 2)],
    ].map((start) => [start, AJP_END].flat()),
  ],
  h2c: BAD_FRAMES,
};

async function* streamOf(...parts) {
  for (const part of parts) yield typeof part === 'function' ? await part() : Buffer.from(part);
}

/** Resolves to the count once it has stood still for many turns of the event loop, in each of which sockets are polled. */
async function settled(count) {
  for (let [last, turns] = [count(), 0]; turns < 200; await nextTurn())
    [last, turns] = count() === last ? [last, turns + 1] : [count(), 0];
  return count();
}

for (const [scheme, start] of Object.entries(PEERS)) {
  describe(`an upstream over ${scheme}`, () => {
    let tls, peer, engine, get, telemetry;
    const peerWith = (options) => start({ ...tls?.pem, ...options });
    const use = (proxy, to = peer.url) =>
      ({ engine, get, telemetry } = engineWith({
        routes: [{ prefix: '/', to }],
        proxy: { ca: tls?.cert, ...proxy },
        pool: { inline: '1m' },
        compression: { dynamic: { flush: '1ms' } },
      }));
    const post = (body, headers) => get('/', headers, { method: 'POST', body });
    const echo = async (exchange) => exchange.respond(200, [], await exchange.body());
    const failures = () => telemetry.logged.filter((line) => /failed/.test(JSON.stringify(line)));

    before(() => (tls = scheme === 'h2' ? certificate() : undefined));
    beforeEach(async () => {
      peer = await peerWith();
      use();
    });
    afterEach(() => closeEngines().then(stopPeers));

    it('gets the method, the target and the headers, without those that are withheld', async () => {
      const headers = { cookie: 'a=1', 'x-name': 'caf\xc3\xa9', proxy: 'evil', x_forwarded_for: '10.0.0.1' };
      expect((await get('/a%20b?c=%2F', headers, { method: 'PATCH' })).text).to.equal('ok');
      const [seen] = peer.seen;
      expect(seen).to.include({ method: 'PATCH', target: '/a%20b?c=%2F' });
      expect(seen.headers).to.include({ host: 'site.test', cookie: 'a=1', 'x-name': 'caf\xc3\xa9' });
      expect(JSON.stringify(seen.headers)).to.not.match(/evil|10\.0\.0\.1/);
    });

    it('gives its status, its header bytes and each of its cookies', async () => {
      const fields = [
        ['Set-Cookie', 'a=1'],
        ['Set-Cookie', 'b=2'],
        ['X-Name', 'caf\xc3\xa9'],
      ];
      peer.handler = (exchange) => exchange.respond(418, fields, 'tea');
      const reply = await get('/', {}, { httpVersion: '2.0' });
      expect(reply).to.include({ status: 418, text: 'tea' });
      expect(reply.headers).to.include({ 'set-cookie': 'a=1\nb=2', 'x-name': 'caf\xc3\xa9' });
    });

    it('has no body after a HEAD, a 204 or a 304', async () => {
      for (const [method, status, length] of [
        ['HEAD', 200, '5'],
        ['GET', 204, undefined],
        ['GET', 304, '5'],
      ]) {
        peer.handler = (exchange) => exchange.respond(status, length ? [['Content-Length', length]] : []);
        const reply = await get('/', {}, { method });
        expect([reply.status, reply.text, reply.headers['content-length']]).to.deep.equal([
          status,
          '',
          length,
        ]);
      }
      expect(failures()).to.deep.equal([]);
    });

    it('gets and gives bodies whole, whether or not their length is known', async () => {
      peer.handler = echo;
      const parts = [LARGE.subarray(0, 100), '', LARGE.subarray(100)];
      const replies = await Promise.all([
        post(LARGE),
        post(streamOf(...parts), { 'content-length': String(LARGE.length) }),
        post(streamOf(...parts)),
      ]);
      expect(replies.map(({ bytes }) => bytes.equals(LARGE))).to.deep.equal([true, true, true]);
      expect(await post(streamOf())).to.include({ status: 200, text: '' });
    });

    it('never takes a broken upload for a whole one', async () => {
      const outcomes = [];
      peer.handler = (exchange) =>
        exchange.body().then(
          () => outcomes.push('whole'),
          () => outcomes.push('broken'),
        );
      const afterArrival = (count, next) => () => until(() => peer.seen.length === count).then(next);
      const leave = () => Promise.reject(new Error('gone'));
      const length = { 'content-length': '5' };
      expect((await post(streamOf('ab', afterArrival(1, leave)), length)).status).to.equal(499);
      expect(
        (
          await post(
            streamOf(
              'ab',
              afterArrival(2, () => Buffer.from('c')),
            ),
            length,
          )
        ).status,
      ).to.equal(400);
      expect(
        (
          await post(
            streamOf(
              'ab',
              afterArrival(3, () => Buffer.from('cdef')),
            ),
            length,
          )
        ).status,
      ).to.equal(400);
      expect((await post(streamOf('ab', leave))).status).to.equal(499);
      await until(() => outcomes.length === peer.seen.length);
      expect(outcomes).to.include('broken').and.not.include('whole');
    });

    it('is heard when it refuses an upload that is still coming', async () => {
      peer.handler = (exchange) => exchange.respond(413, [['Content-Length', '2']], 'no');
      const endless = streamOf('a', () => new Promise(() => {}));
      expect(await post(endless, { 'content-length': '9' })).to.include({ status: 413, text: 'no' });
    });

    it('is sent an upload no faster than it reads', async () => {
      let read = 0;
      peer.handler = () => {};
      void post(streamOf(...Array(100).fill(() => (read++, MIB))), {
        'content-length': String(100 * MIB.length),
      });
      await until(() => peer.seen.length > 0);
      expect(await settled(() => read)).to.be.within(1, 50);
    });

    it('is read no faster than the client reads, and is told when the client stops', async () => {
      let written = 0;
      peer.handler = async (exchange) => {
        let limit = 100;
        void exchange.closed.then(() => (limit = 0));
        for (exchange.head(200, []); written < limit; written++) {
          await exchange.write(MIB);
          await nextTurn();
        }
      };
      const { body } = await engine.handle(requestFor());
      const stalledAt = await settled(() => written);
      expect(stalledAt).to.be.below(50);
      body.on('data', () => written > stalledAt && body.destroy());
      await peer.seen[0].closed;
    });

    it('has each part of a slow response passed on as it comes', async () => {
      peer.handler = (exchange) => exchange.head(200, []);
      const { body } = await engine.handle(requestFor());
      for (const part of ['one', 'two']) {
        void peer.seen[0].write(Buffer.from(part));
        expect(String(await once(body, 'data'))).to.equal(part);
      }
      peer.seen[0].end();
      await once(body, 'end');
    });

    it('never has a response that broke off look complete', async () => {
      for (const fields of [[], [['Content-Length', '9']]]) {
        peer.handler = (exchange) => (exchange.head(200, fields), exchange.write(Buffer.from('start')));
        const { body } = await engine.handle(requestFor());
        await once(body, 'readable');
        peer.seen.at(-1).breakOff();
        expect(await rejectionOf(buffer(body))).to.include({ kind: 'broken' });
      }
    });

    it('never has a response that is shorter than its length look complete', async () => {
      peer.handler = async (exchange) => {
        await exchange.respond(200, [['Content-Length', '9']], 'start');
        exchange.socket?.end();
      };
      const outcome = await get().then(
        ({ status }) => status,
        ({ kind }) => kind,
      );
      expect(outcome).to.be.oneOf([502, 'broken']);
    });

    it('is asked again after a broken connection, but only where that is safe', async () => {
      peer.handler = (exchange) => (peer.seen.length === 2 ? exchange.respond(200) : exchange.breakOff());
      expect([(await get()).status, (await post(Buffer.from('a'))).status]).to.deep.equal([200, 502]);
      expect(peer.seen.map(({ method }) => method)).to.deep.equal(['GET', 'GET', 'POST']);
    });

    it('gets 504 when it is silent, and its response breaks off when that stalls', async () => {
      use({ timeout: '20ms' });
      peer.handler = () => {};
      expect((await get()).status).to.equal(504);
      use({ bodyTimeout: '20ms' });
      peer.handler = (exchange) => exchange.head(200, [['Content-Type', 'text/event-stream']]);
      expect(await rejectionOf(get())).to.include({ kind: 'timeout' });
    });

    it('takes over an upload from a balancer member that is down', async () => {
      use({}, [`${scheme}://127.0.0.1:${await freePort()}`, peer.url]);
      peer.handler = echo;
      expect((await post(streamOf('a', 'b'), { 'content-length': '2' })).text).to.equal('ab');
      expect(failures()).to.have.length(1);
    });

    it('is reached on a Unix socket', async () => {
      use({}, (await peerWith({ socket: join(folder(), 'app.sock') })).url);
      expect((await get()).text).to.equal('ok');
    });

    it('has its health checked', async () => {
      peer.handler = (exchange) => exchange.respond(503);
      use({ health: { path: '/health?deep', interval: '1m' } });
      await until(() => /fails its health check: status 503/.test(JSON.stringify(telemetry.logged)));
      expect(peer.seen[0]).to.include({ method: 'GET', target: '/health?deep' });
    });

    it('has its responses cached and compressed', async () => {
      const page = text(3000);
      use({ cache: true });
      peer.handler = (exchange) =>
        exchange.respond(200, [HTML, ['Content-Length', '3000'], ['Cache-Control', 'max-age=60']], page);
      for (const coding of ['gzip', 'br'])
        expect(decode((await get('/', { 'accept-encoding': coding })).bytes, coding)).to.deep.equal(page);
      expect(peer.seen).to.have.length(1);
    });
  });
}

describe('a malformed reply', () => {
  afterEach(() => closeEngines().then(stopPeers));

  for (const [scheme, replies] of Object.entries(MALFORMED)) {
    it(`over ${scheme} gets 502, with its cause in the log`, async () => {
      const isHttp2 = scheme === 'h2c';
      const peer = await PEERS[isHttp2 ? 'scgi' : scheme]();
      const { get, telemetry } = engineWith({
        routes: [{ prefix: '/', to: peer.url.replace(/^\w+/, scheme), retries: 0 }],
      });
      let bytes;
      peer.handler = ({ socket }) => socket.end(bytes);
      // Node's HTTP/2 server cannot be made to send these.
      if (isHttp2)
        peer.server.removeAllListeners('connection').on('connection', (socket) => {
          socket.on('error', () => {}).write(frame(4, 0, '', 0));
          // HPACK leaves these characters as they are, so they show that the request has come.
          socket.on('data', (data) => data.includes('~~~~') && socket.end(bytes));
        });
      for (const reply of replies) {
        bytes = Buffer.concat([reply].flat().map((part) => Buffer.from(part, 'latin1')));
        const { status } = await get('/', { 'x-mark': '~~~~' });
        expect(status, JSON.stringify(bytes.toString('latin1', 0, 80))).to.equal(502);
      }
      expect(JSON.stringify(telemetry.logged)).to.match(/A request to .+ failed: \w/);
    });
  }
});
