import { PassThrough, Readable } from 'node:stream';
import { expect } from 'chai';
import fastify from 'fastify';
import { accepting } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { clientOf, closing, isolated, library, stopHosts } from '../support/library.ts';
import { until } from '../support/until.ts';

const { default: bellows } = await library('fastify');
const page = text(20_000);
const GZIP = accepting('gzip');

async function start(own, addRoutes = () => {}, addEarlier = () => {}, routerOptions = {}) {
  const { options, metric } = isolated();
  const app = closing(fastify({ forceCloseConnections: true, routerOptions }));
  addEarlier(app);
  await app.register(bellows, { ...options, ...own });
  addRoutes(app);
  await app.listen({ port: 0, host: '127.0.0.1' });
  return { ...clientOf(app.server.address().port), metric };
}

describe('the Fastify plugin', () => {
  afterEach(stopHosts);

  it('compresses every kind of payload, on routes added before it too', async () => {
    const payloads = {
      buffer: () => page,
      string: () => String(page),
      stream: () => Readable.from([String(page.subarray(0, 99)), page.subarray(99)]),
      web: () => new Blob([page]).stream(),
      response: () => new Response(page, { headers: { 'content-type': 'text/html' } }),
    };
    const handler = (request, reply) => reply.type('text/html').send(payloads[request.params.kind]());
    const app = await start(
      {},
      (own) =>
        own
          .get('/late/:kind', handler)
          .setNotFoundHandler((_, reply) => reply.code(404).type('text/html').send(page)),
      (own) => own.get('/early/:kind', handler),
    );
    const paths = [
      '/missing',
      ...Object.keys(payloads).flatMap((kind) => [`/late/${kind}`, `/early/${kind}`]),
    ];
    for (const path of paths)
      expect(await app.get(path, GZIP), path).to.deep.include({ coding: 'gzip', body: page });
    await until(
      async () => (await app.metric('bellows_requests_total', { coding: 'gzip' })) === paths.length,
    );
    const head = await app.get('/late/buffer', GZIP, { method: 'HEAD' });
    expect(head).to.deep.include({ coding: 'gzip', raw: Buffer.alloc(0) });
  });

  it("runs after the application's own hooks, and leaves a route that opts out", async () => {
    const app = await start({}, (own) => {
      own.addHook('onSend', async (_request, _reply, payload) => `${payload}!`);
      own.get('/', async () => String(page));
      own.get('/plain', { config: { compress: false } }, async () => String(page));
    });
    expect(await app.get('/', GZIP)).to.deep.include({ coding: 'gzip', body: Buffer.from(`${page}!`) });
    expect((await app.get('/plain', GZIP)).coding).to.equal('identity');
  });

  it("serves files under a prefix, behind the application's hooks and before its 404 handler", async () => {
    const root = folder({ 'a b%.js': page, 'docs/index.html': page, '.env': 'secret' });
    const app = await start({ root, prefix: '/static', maxAge: '1h' }, (own) => {
      own.addHook('preHandler', async (request, reply) =>
        request.query.deny ? reply.code(401).send() : undefined,
      );
      own.setNotFoundHandler((_, reply) => reply.code(404).send('own page'));
    });
    const file = await app.get('/static/a%20b%25.js', accepting('br'));
    expect(file).to.deep.include({ coding: 'br', body: page });
    expect(file.headers['cache-control']).to.equal('public, max-age=3600');
    expect(
      (await app.get('/static/a%20b%25.js', accepting('br', { 'if-none-match': file.headers.etag }))).status,
    ).to.equal(304);
    expect(await app.get('/static/docs/', { range: 'bytes=0-9' })).to.deep.include({
      status: 206,
      raw: page.subarray(0, 10),
    });
    expect((await app.get('/static/docs/', {}, { method: 'HEAD' })).headers['content-length']).to.equal(
      '20000',
    );
    for (const path of ['/static', '/static/docs'])
      expect((await app.get(`${path}?q`)).headers.location).to.equal(`${path}/?q`);
    expect((await app.get('/static/docs/?deny=1')).status).to.equal(401);
    for (const path of ['/static/none', '/static/.env'])
      expect(String((await app.get(path)).body)).to.equal('own page');
    expect((await app.get('/static/..%2f..%2fetc/passwd')).status).to.equal(400);
  });

  it('never runs the handler of a request that an async hook has answered', async () => {
    for (const inline of ['1s', 0]) {
      let runs = 0;
      const preHandler = async (_, reply) => void reply.code(401).type('text/html').send(page);
      const app = await start({ pool: { inline, timeout: '1m' } }, (own) => {
        own.get('/secret', { preHandler }, async () => `secret ${++runs}`);
        own.get('/unreturned', async (_, reply) => void reply.type('text/html').send(text(9000)));
      });
      expect(await app.get('/secret', GZIP)).to.deep.include({ status: 401, coding: 'gzip', body: page });
      expect((await app.get('/unreturned', GZIP)).body).to.deep.equal(text(9000));
      expect(runs).to.equal(0);
    }
  });

  it('sends a readable error for a stream that fails before its first byte', async () => {
    const source = new PassThrough();
    const app = await start({}, (own) => own.get('/', (_, reply) => reply.type('text/html').send(source)));
    const answer = app.get('/', GZIP);
    await until(() => app.metric('bellows_encoder_streams'));
    source.destroy(new Error('gone'));
    expect(JSON.parse((await answer).body)).to.include({ statusCode: 500, message: 'gone' });
  });

  it("serves a folder's index when the router ignores trailing slashes", async () => {
    const app = await start(
      { root: folder({ 'docs/index.html': page }), prefix: '/s' },
      undefined,
      undefined,
      { ignoreTrailingSlash: true },
    );
    expect([(await app.get('/s/docs/')).status, (await app.get('/s/docs')).headers.location]).to.deep.equal([
      200,
      '/s/docs/',
    ]);
  });

  it('refuses a bad option when it is registered', async () => {
    for (const [options, name] of [
      [{ root: 5 }, 'root'],
      [{ maxAge: 1 }, 'maxAge'],
      [{ pool: { threads: 0 } }, 'pool.threads'],
    ])
      expect(String(await start(options).catch((error) => error))).to.include(
        `TypeError: bellows/fastify: ${name}: `,
      );
  });
});
