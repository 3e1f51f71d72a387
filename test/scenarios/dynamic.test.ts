import { once } from 'node:events';
import { Agent } from 'node:http';
import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { accepting, open } from '../support/client.ts';
import { CODINGS, decoder, noise, text } from '../support/data.ts';
import { entriesIn } from '../support/folder.ts';
import { abandonStreams } from '../support/leavers.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const page = text(20_000);

describe("compressing an upstream's responses", () => {
  let app, server;
  const start = (settings, options) =>
    serve(undefined, { args: ['--upstream', app.url], settings, ...options });
  before(async () => {
    app = await upstream();
    const rules = [
      { path: '/account', compression: { dynamic: { enabled: false } } },
      { path: '/old', compression: { dynamic: { extensions: ['asp'] } } },
    ];
    server = await start({ rules, guard: { mode: 'off' } }, { keep: true });
  });
  afterEach(() => stopServers().then(stopRedis));
  after(() => server.stop().then(stopUpstreams));

  for (const coding of CODINGS) {
    it(`round-trips whole and streamed bodies in ${coding}, keeping the status`, async () => {
      for (const [size, status] of [
        [131_071, 200],
        [131_072, 302],
        [131_073, 400],
        [1_000_000, 200],
        [1_500_000, 200],
      ]) {
        const body = text(size, size);
        app.handler = answering(body, {}, status);
        const response = await server.get('/', accepting(coding));
        expect([response.status, response.coding, response.body.equals(body)]).to.deep.equal([
          status,
          coding,
          true,
        ]);
      }
    });

    it(`sends headers, then each event, before the next exists in ${coding}`, async () => {
      for (const type of ['text/event-stream', 'text/html']) {
        let stream;
        app.handler = (_, response) =>
          (stream = response).writeHead(200, { 'content-type': type }).flushHeaders();
        const events = (await open(server.port, '/', accepting(coding))).pipe(decoder(coding));
        for (const event of ['data: one\n\n', 'data: two\n\n']) {
          stream.write(event);
          expect(String((await once(events, 'data'))[0])).to.equal(event);
        }
        stream.end();
        await once(events.resume(), 'end');
      }
    });
  }

  it('leaves alone what it must, and counts why', async () => {
    const cases = {
      'no-transform': ['/', page, { 'cache-control': 'public, no-transform' }],
      partial: ['/', page, { 'content-range': 'bytes 0-19999/30000' }, 206],
      type: ['/', page, { 'content-type': 'image/png' }],
      'too-small': ['/', text(299)],
      'no-gain': ['/', noise(5000)],
      disabled: ['/account/x', page],
    };
    for (const [reason, [path, ...answer]] of Object.entries(cases)) {
      app.handler = answering(...answer);
      expect((await server.get(path, accepting('gzip'))).raw).to.deep.equal(answer[0]);
      expect(await server.outcomes(reason), reason).to.equal(1);
    }
    expect([
      (await server.get('/old/a.asp', accepting('gzip'))).coding,
      (await server.get('/old/a.php', accepting('gzip'))).coding,
    ]).to.deep.equal(['gzip', 'identity']);
    expect((await server.get('/')).headers)
      .to.include({ vary: 'Accept-Encoding' })
      .and.not.have.property('content-encoding');
  });

  it('keeps a tag that revalidates, even with an upstream that compares bytes', async () => {
    const fixed = { etag: '"a"', 'cache-control': 'max-age=5', 'accept-ranges': 'bytes' };
    app.handler = (request, response) =>
      answering(page, fixed, request.headers['if-none-match'] === '"a"' ? 304 : 200)(request, response);
    const { headers } = await server.get('/', accepting('br'));
    expect(headers).to.include({ etag: 'W/"a~br"' }).and.not.have.property('accept-ranges');
    const again = await server.get('/', accepting('br', { 'if-none-match': headers.etag }));
    expect(again.status).to.equal(304);
    expect(again.headers).to.include({
      etag: headers.etag,
      vary: headers.vary,
      'cache-control': 'max-age=5',
    });
  });

  it("gives HEAD a GET's headers, and 204 and 304 no body, on one connection", async () => {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    app.handler = (request, response) => answering(page, {}, Number(request.url.slice(1)))(request, response);
    const head = await server.get('/200', accepting('gzip'), { agent, method: 'HEAD' });
    expect(head.headers).to.include({ 'content-encoding': 'gzip' }).and.not.have.property('content-length');
    for (const status of [204, 304])
      expect(await server.get(`/${status}`, accepting('gzip'), { agent })).to.include({
        status,
        coding: 'identity',
      });
    expect((await server.get('/200', accepting('gzip'), { agent })).body).to.deep.equal(page);
    agent.destroy();
  });

  it('compresses a repeated private body once for each of three users, in memory alone, whatever passes between', async () => {
    const own = await start({ cache: { memory: '200kB' }, guard: { mode: 'off' } });
    const kinds = [
      [{ 'cache-control': 'private' }],
      [{ 'cache-control': 'no-store' }],
      [{ 'set-cookie': 'a=1' }],
      [{}, { authorization: 'x' }],
      [{}, { cookie: 'a=1' }],
    ];
    for (const [index, [headers, asked]] of kinds.entries()) {
      app.handler = answering(page, headers);
      for (let turn = 0; turn < 4; turn++) await own.get('/', accepting('gzip', asked));
      app.handler = (request, response) => answering(text(20_000, request.url))(request, response);
      for (let turn = 0; turn < 20; turn++) await own.get(`/${index}-${turn}`, accepting('gzip'));
    }
    expect([
      await own.outcomes('reused'),
      await own.metric('bellows_compressions_total'),
      entriesIn(own.cacheDir),
    ]).to.deep.equal([17, 103, []]);
  });

  it('stores a bundle that streams, offers it as a dictionary, and sends it so to a client with a cookie @slow', async () => {
    const own = await start({ compression: { br: { best: 5 } } }, { workers: 2 });
    let bundle = text(1_500_000);
    const headers = { 'content-type': 'text/javascript', 'cache-control': 'max-age=31536000, immutable' };
    app.handler = answering(bundle, headers);
    const get = (asked) => own.get('/app.1a2b3c4d.js', accepting('br', asked));
    const best = await until(async () => {
      const [before, answer] = [await own.outcomes('hit'), await get()];
      return (await own.outcomes('hit')) > before && answer;
    });
    expect([best.body.equals(bundle), best.headers]).to.satisfy(
      ([same, sent]) => same && 'use-as-dictionary' in sent,
    );
    await until(async () => (await get({ cookie: 'a=1' })).raw.equals(best.raw));

    app.handler = answering((bundle = text(1_500_000, 'next')), headers);
    expect((await get()).body.equals(bundle)).to.equal(true);
  });

  it('promotes a hot public body to the best level for the whole cluster, and is never stale @slow', async () => {
    const settings = { redis: { url: (await startRedis()).url } };
    const nodes = [await start(settings), await start(settings)];
    app.handler = answering(page, { 'cache-control': 'public' });
    for (const node of nodes)
      await until(
        async () => (await node.get('/', accepting('br'))).body.equals(page) && node.outcomes('hit'),
      );
    expect(
      (await nodes[0].compressions('background')) + (await nodes[1].compressions('background')),
    ).to.equal(1);
    app.handler = answering(text(20_000, 'new'));
    expect((await nodes[0].get('/', accepting('br'))).body).to.deep.equal(text(20_000, 'new'));
  });

  it('hands heavy bodies to the pool, and compresses each again with reuse off', async () => {
    const own = await start({ compression: { dynamic: { reuse: false, flush: '10s' } } });
    for (const size of [1000, 1000, 900_000]) {
      app.handler = answering(text(size));
      await own.get('/', accepting('gzip'));
    }
    expect([
      (await own.compressions('pool')) > 0,
      (await own.compressions('inline')) > 0,
      await own.outcomes('dynamic'),
    ]).to.deep.equal([true, true, 3]);
  });

  it('steps down, or cuts off, while the load guard is engaged', async () => {
    const [guard, env] = [{ high: 1, low: 0 }, { BELLOWS_GUARD_MODE: undefined }];
    const compression = { dynamic: { reuse: false } };
    app.handler = answering(page);
    const usual = (await server.get('/', accepting('gzip'))).raw.length;
    const [stepping, cutting] = await Promise.all([
      start({ guard, compression }, { env }),
      start({ guard: { ...guard, mode: 'cutoff' }, compression }, { env }),
    ]);
    // Requests with no pause between them are the load.
    while ((await stepping.get('/', accepting('gzip'))).raw.length <= usual);
    while ((await cutting.get('/', accepting('gzip'))).coding !== 'identity');
    expect([
      await cutting.outcomes('cpu'),
      await stepping.metric('bellows_load_guard_engaged'),
    ]).to.deep.equal([1, 1]);
  });

  it('keeps no encoder, descriptor or upstream request after 100 clients leave @slow', async () => {
    await abandonStreams(await start({}), app, 100);
  });

  it('holds the upstream back for a client that reads nothing, and then drops the client', async () => {
    const own = await start({ limits: { sendTimeout: '500ms' } });
    let [written, closed] = [0, false];
    app.handler = async (_, response) => {
      response.on('close', () => (closed = true)).writeHead(200, { 'content-type': 'text/html' });
      for (; written < 500e6; written += 100_000)
        if (!response.write(noise(100_000, written))) await once(response, 'drain');
    };
    const response = await open(own.port, '/', accepting('zstd'));
    await until(() => closed);
    expect(written).to.be.below(50e6);
    response.destroy();
  });
});
