import { once } from 'node:events';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect } from 'chai';
import { serve } from '../support/bellows.ts';
import { exchange, open, statusesIn } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { abandonDownloads } from '../support/leavers.ts';
import { descriptorCount, descriptorTargets } from '../support/processes.ts';
import { until } from '../support/until.ts';

const get = (target, fields = '') =>
  `GET ${target} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n${fields}\r\n`;

describe('bad input and bad clients', () => {
  const SEND_TIMEOUT = 60_000;
  let server, worker, idleSockets;
  const opened = (pattern) => descriptorTargets(worker).filter((target) => pattern.test(target)).length;
  before(async () => {
    server = await serve(folder({ 'a.txt': text(3000), 'big.bin': Buffer.alloc(40_000_000) }), {
      keep: true,
      fakeClock: true,
      args: ['--no-warm'],
      settings: { limits: { sendTimeout: `${SEND_TIMEOUT}ms`, idleTimeout: '24h' } },
    });
    worker = server.children('http')[0].pid;
    idleSockets = await until(() => opened(/^socket:/));
  });
  after(() => server.stop());

  for (const [what, bytes, status] of [
    ['a cut-off escape', get('/a%2'), 400],
    ['an escape that is not hex', get('/%zz'), 400],
    ['an escape that is not UTF-8', get('/%ff'), 400],
    ['an escaped line break', get('/a%0d%0ab'), 400],
    ['a target that is not a path', get('*'), 400],
    ['bytes that are not HTTP', '\x16\x03\x01 hello\r\n\r\n', 400],
    ['no Host', 'GET /a.txt HTTP/1.1\r\nConnection: close\r\n\r\n', 400],
    ['two framings', get('/a.txt', 'Content-Length: 1\r\nTransfer-Encoding: chunked\r\n'), 400],
    ['a target just over the limit', get(`/${'a'.repeat(8192)}`), 414],
    ['a target past the parser', get(`/${'a'.repeat(50_000)}`), 414],
    ['one huge header', get('/a.txt', `Cookie: ${'a'.repeat(1_000_000)}\r\n`), 431],
    [
      'many headers',
      get('/a.txt', 'X-Padding: 0123456789012345678901234567890123456789\r\n'.repeat(1000)),
      431,
    ],
  ]) {
    it(`answers ${what} with ${status}`, async () => {
      expect(statusesIn(await exchange(server.port, bytes))).to.deep.equal([status]);
    });
  }

  // The parser shows only the packet that crossed its limit, and one from the middle could be part of a header.
  it('answers a target of a megabyte with 414 or 431', async () => {
    const statuses = statusesIn(await exchange(server.port, get(`/${'a'.repeat(1_000_000)}`)));
    expect(statuses).to.be.deep.oneOf([[414], [431]]);
  });

  describe('past limits.headerTimeout', () => {
    let hasty;
    before(async () => {
      hasty = await serve(folder(), { keep: true, settings: { limits: { headerTimeout: '100ms' } } });
    });
    after(() => hasty.stop());

    for (const [what, bytes] of [
      ['headers that never end', 'GET /a.txt HTTP/1.1\r\nHost: a\r\n'],
      ['silence', ''],
    ]) {
      it(`answers ${what} with 408`, async () => {
        expect(statusesIn(await exchange(hasty.port, bytes))).to.deep.equal([408]);
      });
    }
  });

  it('answers a client that has closed its sending side', async () => {
    const socket = connect({ port: server.port, host: '127.0.0.1', allowHalfOpen: true });
    socket.end(get('/big.bin', 'Range: bytes=0-9\r\n'));
    expect(statusesIn(String(await buffer(socket)))).to.deep.equal([206]);
  });

  describe('leave no descriptor behind', () => {
    let baseline;
    beforeEach(async () => {
      await server.get('/big.bin', { range: 'bytes=0-0' });
      // The worker may still hold that request's connection and file.
      await until(() => opened(/^socket:|big\.bin$/) <= idleSockets);
      baseline = descriptorCount(worker);
    });
    afterEach(async () => {
      await until(() => descriptorCount(worker) <= baseline);
      expect((await server.get('/a.txt')).status).to.equal(200);
      expect(server.output.stderr).to.equal('');
    });

    it('when 100 clients leave in mid-response', () => abandonDownloads(server, '/big.bin', 100, baseline));

    it('when a client stops reading', async () => {
      const response = await open(server.port, '/big.bin');
      response.on('error', () => {});
      expect(descriptorCount(worker)).to.be.above(baseline);
      await until(async () => {
        await server.advanceClock(SEND_TIMEOUT);
        return descriptorCount(worker) <= baseline;
      });
    });

    it('when a client pipelines a thousand requests and leaves', async () => {
      const socket = connect(server.port, '127.0.0.1');
      socket.write('GET /big.bin HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(1000));
      await once(socket, 'readable');
      expect(descriptorCount(worker)).to.be.within(baseline + 2, baseline + 140);
      socket.destroy();
    });
  });
});
