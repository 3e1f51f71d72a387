import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { mock } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { entryOf, MemoryStore, NO_BACKGROUND, Tiers, variantKey } from '@bellows/cache';
import { compress, LoadGuard, RequestCompressor } from '@bellows/codec';
import { sha256 } from '@bellows/files';
import { Telemetry } from '@bellows/telemetry';
import { decode, noise, text } from '../../../test/support/data.ts';
import { configWith, fakeClock, requestFor } from '../../../test/support/in-process.ts';
import { BodyCache } from './body-cache.ts';
import { DynamicEncoder } from './dynamic-encoder.ts';
import { RepeatedStreams } from './repeated-streams.ts';
import { StreamEncoders } from './stream-encoder.ts';

const PAGE = text(2000);

/** A second memory store stands for the disk, and all work is inline, so one turn of the event loop settles everything. */
function encoderWith(settings = {}) {
  const config = configWith({ ...settings, pool: { inline: '1m', ...settings.pool } });
  const [telemetry, clock, queued] = [new Telemetry(), fakeClock(), []];
  const [memory, disk] = [0, 1].map(() => new MemoryStore(1e6, 1e6, telemetry));
  const guard = new LoadGuard(config.guard, telemetry.metrics);
  const compressor = new RequestCompressor(config, guard, telemetry);
  const { mock: compressions } = mock.method(compressor, 'compress');
  const encoder = new DynamicEncoder(config, {
    telemetry,
    clock,
    compressor,
    tiers: new Tiers(memory, disk, [], telemetry.metrics),
    bodies: new BodyCache(memory),
    repeatedStreams: new RepeatedStreams(clock),
    streams: new StreamEncoders(config.pool.streams, telemetry.metrics),
    background: { ...NO_BACKGROUND, enqueueBody: (work) => queued.push(work) },
  });
  /** `asked` and `request` change the request. All else changes the upstream's reply. */
  async function send({ asked, request, headers, ...reply } = {}) {
    const result = await encoder.encode(
      requestFor('/', { 'accept-encoding': 'gzip', ...asked }, request),
      '/',
      {
        status: 200,
        headers: { 'content-type': 'text/html', ...headers },
        body: PAGE,
        source: 'upstream',
        outcome: 'none',
        ...reply,
      },
    );
    await nextTurn();
    return result;
  }
  async function outcomes(count, exchange?) {
    const all = [];
    while (all.length < count) all.push((await send(exchange)).outcome);
    return all;
  }
  const levels = () => compressions.calls.map(({ arguments: [, preset] }) => preset.level);
  return { send, outcomes, levels, compressions, queued, clock, guard, disk };
}

describe('the dynamic encoder', () => {
  describe('declines', () => {
    const ANY_CLIENT = [
      ['none', 'a 204', { status: 204 }],
      ['none', 'a 304', { status: 304 }],
      ['already-encoded', 'an encoded body', { headers: { 'content-encoding': 'br' } }],
      ['disabled', 'when it is switched off', {}, { dynamic: { enabled: false } }],
      ['partial', 'a 206', { status: 206 }],
      ['partial', 'a Content-Range', { status: 416, headers: { 'content-range': 'bytes */9' } }],
      ['no-transform', 'no-transform', { headers: { 'cache-control': 'max-age=1, No-Transform' } }],
      ['type', 'an image', { headers: { 'content-type': 'image/png' } }],
      ['too-small', 'a body under minSize', {}, { minSize: PAGE.length + 1 }],
      [
        'too-small',
        'a stream that declares a small length',
        { body: new PassThrough(), headers: { 'content-length': '9' } },
      ],
      ['too-large', 'a body over maxSize', {}, { maxSize: PAGE.length - 1 }],
    ];
    const THIS_REQUEST = [
      ['not-accepted', 'a client that accepts no coding', { asked: { 'accept-encoding': undefined } }],
      ['not-accepted', 'a coding with q=0', { asked: { 'accept-encoding': 'gzip;q=0' } }],
      ['no-gzip', 'the no-gzip variable', { request: { variables: new Map([['no-gzip', '1']]) } }],
      ['disabled', 'an exempt request', { request: { noCompression: 'disabled' } }],
      ['http10', 'HTTP/1.0 if told to', { request: { httpVersion: '1.0' } }, { http10: false }],
      ['proxied', 'a proxied request if told to', { asked: { via: '1.1 front' } }, { proxied: false }],
      ['no-gain', 'a body that would grow', { body: noise(2000) }],
    ];
    for (const [cases, varies] of [
      [ANY_CLIENT, false],
      [THIS_REQUEST, true],
    ]) {
      for (const [outcome, name, exchange, compression] of cases) {
        it(`${name} as "${outcome}", ${varies ? 'with' : 'without'} Vary`, async () => {
          const reply = await encoderWith({ compression }).send(exchange);
          expect(reply).to.include({ outcome, body: exchange.body ?? PAGE });
          expect(reply.headers['content-encoding']).to.equal(exchange.headers?.['content-encoding']);
          expect('vary' in reply.headers).to.equal(varies);
        });
      }
    }

    it('a stream over pool.streams as "overloaded"', async () => {
      const { send } = encoderWith({ pool: { streams: 1 } });
      const [first, body] = [await send({ body: new PassThrough() }), new PassThrough()];
      expect(await send({ body })).to.include({ outcome: 'overloaded', body });
      expect(first.outcome).to.equal('streamed');
      first.body.destroy();
    });
  });

  describe('chooses', () => {
    for (const [coding, reason, accepted, compression, variables] of [
      ['zstd', 'the fastest among equal q-values', 'gzip, br, zstd'],
      ['gzip', 'the highest q-value', 'zstd;q=0.5, gzip'],
      ['br', 'the fastest that is enabled', 'gzip, br, zstd', { zstd: { enabled: false } }],
      ['gzip', 'what no-brotli leaves', 'br, gzip;q=0.5', {}, new Map([['no-brotli', '1']])],
    ]) {
      it(`${coding} for "${accepted}", as ${reason}`, async () => {
        const { body, headers } = await encoderWith({ compression }).send({
          asked: { 'accept-encoding': accepted },
          request: { variables },
        });
        expect(headers).to.include({ 'content-encoding': coding, 'content-length': `${body.length}` });
        expect(decode(body, coding)).to.deep.equal(PAGE);
      });
    }
  });

  it('compresses a body of exactly minSize and maxSize', async () => {
    const { outcomes } = encoderWith({ compression: { minSize: PAGE.length, maxSize: PAGE.length } });
    expect(await outcomes(1)).to.deep.equal(['dynamic']);
  });

  it('streams a stream, without its old length', async () => {
    const reply = await encoderWith().send({
      body: Readable.from([PAGE]),
      headers: { 'content-length': '2000' },
    });
    expect(decode(await buffer(reply.body), 'gzip')).to.deep.equal(PAGE);
    expect(reply).to.include({ outcome: 'streamed', sourceBytes: PAGE.length });
    expect(reply.headers).to.not.have.property('content-length');
  });

  it('gives a HEAD the coding of its GET', async () => {
    const { headers } = await encoderWith().send({ request: { method: 'HEAD' }, body: undefined });
    expect(headers).to.include({ 'content-encoding': 'gzip', vary: 'Accept-Encoding' });
  });

  it("never replaces an upstream's Cache-Control with its own", async () => {
    const { send } = encoderWith({ compression: { cacheControl: 'max-age=60' } });
    expect((await send()).headers['cache-control']).to.equal('max-age=60');
    expect((await send({ headers: { 'cache-control': 'private' } })).headers['cache-control']).to.equal(
      'private',
    );
  });

  describe('with identical bodies', () => {
    const storeBest = (disk) => {
      const best = compress(PAGE, { coding: 'gzip', level: 9 });
      disk.put(variantKey(sha256(PAGE), 'gzip', 9), entryOf(best));
      return best;
    };

    it('compresses once for each coding', async () => {
      const { outcomes, levels } = encoderWith();
      expect(await outcomes(3)).to.deep.equal(['dynamic', 'reused', 'reused']);
      expect(await outcomes(2, { asked: { 'accept-encoding': 'br' } })).to.deep.equal(['dynamic', 'reused']);
      expect(levels()).to.have.length(2);
    });

    it('shares a compression that is still running', async () => {
      const { send, compressions } = encoderWith();
      compressions.mockImplementation(async (source, preset) => compress(source, preset));
      const replies = await Promise.all([send(), send()]);
      expect(replies.map(({ outcome }) => outcome)).to.deep.equal(['dynamic', 'reused']);
      expect(compressions.callCount()).to.equal(1);
    });

    it('remembers that compression gains nothing', async () => {
      const { outcomes, levels } = encoderWith();
      expect(await outcomes(2, { body: noise(2000) })).to.deep.equal(['no-gain', 'no-gain']);
      expect(levels()).to.have.length(1);
    });

    it('compresses each time, and queues nothing, when reuse is off', async () => {
      const { outcomes, queued } = encoderWith({ compression: { dynamic: { reuse: false } } });
      expect(await outcomes(4)).to.deep.equal(Array(4).fill('dynamic'));
      expect(queued).to.deep.equal([]);
    });

    it('queues a public body for the best level after promoteAfter responses', async () => {
      const { outcomes, queued } = encoderWith({ compression: { dynamic: { promoteAfter: 4 } } });
      await outcomes(3);
      expect(queued).to.deep.equal([]);
      await outcomes(1);
      expect(queued).to.have.length(1);
      expect(queued[0]).to.include({ hash: sha256(PAGE), bytes: PAGE });
      expect(queued[0].presets[0]).to.include({ coding: 'gzip', level: 9 });
    });

    it('queues it again only after five seconds', async () => {
      const { outcomes, queued, clock } = encoderWith();
      await outcomes(3);
      for (const [ms, count] of [
        [4000, 1],
        [1000, 2],
      ]) {
        clock.advance(ms);
        await outcomes(1);
        expect(queued).to.have.length(count);
      }
    });

    it('queues nothing when onDemand is off', async () => {
      const { outcomes, queued } = encoderWith({ compression: { onDemand: false } });
      await outcomes(4);
      expect(queued).to.deep.equal([]);
    });

    it('serves the best variant once it is stored', async () => {
      const { send, outcomes, queued, disk } = encoderWith();
      const best = storeBest(disk);
      expect(await send()).to.include({ outcome: 'hit', body: best, tier: 'disk' });
      await outcomes(3);
      expect(await send()).to.include({ outcome: 'hit', body: best, tier: 'memory' });
      expect(queued).to.deep.equal([]);
    });

    for (const [name, exchange] of Object.entries({
      'Cache-Control: private': { headers: { 'cache-control': 'private' } },
      'Set-Cookie': { headers: { 'set-cookie': 'id=1' } },
      'a Cookie': { asked: { cookie: 'id=1' } },
      Authorization: { asked: { authorization: 'Bearer a' }, headers: { 'cache-control': 'public' } },
      'a request that was marked private': { request: { isPrivate: true } },
      'a POST': { request: { method: 'POST' } },
    })) {
      it(`reuses in memory, but never queues, a body with ${name}`, async () => {
        const { outcomes, queued } = encoderWith();
        expect(await outcomes(5, exchange)).to.deep.equal(['dynamic', ...Array(4).fill('reused')]);
        expect(queued).to.deep.equal([]);
      });
    }

    it('serves a stored variant whatever cookies the request has', async () => {
      const { send, disk } = encoderWith();
      const body = storeBest(disk);
      for (const cookie of ['id=1', 'id=2'])
        expect(await send({ asked: { cookie } })).to.include({ outcome: 'hit', body });
    });

    for (const [name, guesser] of Object.entries({
      'another cookie': { asked: { cookie: 'id=mallory' } },
      'the same cookie at another address': {
        asked: { cookie: 'id=alice' },
        request: { connection: { remoteAddress: '127.0.0.9' } },
      },
      'no cookie': {},
    })) {
      it(`treats a right guess at a private body like a wrong one, for a client with ${name}`, async () => {
        const observe = async (secret) => {
          const { outcomes, queued, compressions } = encoderWith();
          await outcomes(20, { body: secret, asked: { cookie: 'id=alice' } });
          await outcomes(2, { body: secret, asked: { cookie: 'id=alice', 'accept-encoding': 'br' } });
          const steps = [];
          for (const coding of ['gzip', 'gzip', 'br', 'br']) {
            const asked = { ...guesser.asked, 'accept-encoding': coding };
            steps.push([await outcomes(1, { ...guesser, asked }), compressions.callCount(), queued.length]);
          }
          return steps;
        };
        expect(await observe(PAGE)).to.deep.equal(await observe(text(2000, 7)));
      });
    }
  });

  describe('with identical streams', () => {
    async function sendStream(send, exchange = {}, source = PAGE) {
      const reply = await send({
        ...exchange,
        received: { status: 200, reason: 'OK', lines: [] },
        body: Readable.from([source.subarray(0, 9), source.subarray(9)]),
      });
      const body = Buffer.isBuffer(reply.body) ? reply.body : await buffer(reply.body);
      await nextTurn();
      expect(decode(body, 'gzip')).to.deep.equal(source);
      return reply.outcome;
    }
    async function streamOutcomes(count, ...args) {
      const all = [];
      while (all.length < count) all.push(await sendStream(...args));
      return all;
    }

    it('takes the third one whole, and queues it', async () => {
      const { send, queued } = encoderWith();
      expect(await streamOutcomes(3, send)).to.deep.equal(['streamed', 'streamed', 'dynamic']);
      expect(queued.map(({ hash }) => hash)).to.deep.equal([sha256(PAGE)]);
    });

    it('sends the new body when it changes, at any length', async () => {
      const { send } = encoderWith();
      await streamOutcomes(3, send);
      expect(await sendStream(send, {}, text(2000, 1))).to.equal('dynamic');
      expect(await sendStream(send, {}, text(3000, 2))).to.equal('streamed');
    });

    it('keeps streaming a private body, and one over largeSize', async () => {
      const { send, queued } = encoderWith({ compression: { largeSize: '2k' } });
      expect(await streamOutcomes(4, send, { asked: { cookie: 'id=1' } })).to.deep.equal(
        Array(4).fill('streamed'),
      );
      expect(await streamOutcomes(4, send, {}, text(3000))).to.deep.equal(Array(4).fill('streamed'));
      expect(queued).to.deep.equal([]);
    });

    it('answers a request with a cookie from a variant that another worker has stored', async () => {
      const { send, disk } = encoderWith();
      disk.put(variantKey(sha256(PAGE), 'gzip', 9), entryOf(compress(PAGE, { coding: 'gzip', level: 9 })));
      expect(await streamOutcomes(2, send, { asked: { cookie: 'id=1' } })).to.deep.equal(['streamed', 'hit']);
    });

    it('waits only once for a body that has become slow', async () => {
      const { send } = encoderWith();
      await streamOutcomes(2, send);
      const stalled = await send({ body: new PassThrough() });
      stalled.body.destroy();
      expect([stalled.outcome, await sendStream(send)]).to.deep.equal(['streamed', 'streamed']);
    });
  });

  describe('under load', () => {
    async function levelsAt(loads, settings) {
      const { send, guard, levels } = encoderWith(settings);
      for (const [index, load] of loads.entries()) {
        guard.observe(load);
        await send({ body: text(2000, index) });
      }
      return levels();
    }

    it('steps down to the busy level at the high mark, and back up only under the low one', async () => {
      const settings = { guard: { high: 80, low: 60 }, compression: { gzip: { quick: 5, busy: 2 } } };
      expect(await levelsAt([0.79, 0.8, 0.6, 0.59, 0.79], settings)).to.deep.equal([5, 2, 2, 5, 5]);
    });

    it('steps down for the rest of a burst, and up again in the next turn', async () => {
      const { send, levels } = encoderWith();
      let now = 0;
      // Each compression seems to take a millisecond.
      const { mock: clock } = mock.method(performance, 'now', () => now++);
      await Promise.all([0, 1, 2, 3].map((seed) => send({ body: text(2000, seed) }))).finally(() =>
        clock.restore(),
      );
      await send({ body: text(2000, 4) });
      expect(levels()).to.deep.equal([6, 6, 3, 3, 6]);
    });

    it('never steps up to a busy level above the usual one', async () => {
      expect(await levelsAt([1], { compression: { gzip: { quick: 1 } } })).to.deep.equal([1]);
    });

    it('keeps the usual level when the guard is off', async () => {
      expect(await levelsAt([1], { guard: { mode: 'off' } })).to.deep.equal([6]);
    });

    it('gives a repeated body the usual level, once', async () => {
      const { outcomes, guard, levels } = encoderWith();
      guard.observe(1);
      expect(await outcomes(3)).to.deep.equal(['dynamic', 'dynamic', 'reused']);
      expect(levels()).to.deep.equal([3, 6]);
    });

    it('declines new work as "cpu" in cutoff mode, but still reuses', async () => {
      const { send, guard } = encoderWith({ guard: { mode: 'cutoff' } });
      await send();
      guard.observe(1);
      const replies = [
        await send({ body: text(2000, 'new') }),
        await send({ body: new PassThrough() }),
        await send(),
      ];
      expect(replies.map(({ outcome }) => outcome)).to.deep.equal(['cpu', 'cpu', 'reused']);
    });
  });
});
