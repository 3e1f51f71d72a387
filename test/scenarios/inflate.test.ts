import { deflateRawSync } from 'node:zlib';
import { expect } from 'chai';
import { serve } from '../support/bellows.ts';
import { accepting, open } from '../support/client.ts';
import { CODINGS, encode, noise, text } from '../support/data.ts';
import { until } from '../support/until.ts';
import { answering, echo, echoed, stopUpstreams, upstream } from '../support/upstream.ts';

const page = text(20_000);

describe('inflating', () => {
  let app, server;
  const post = (body, coding, path = '/in') =>
    server.get(path, { 'content-encoding': coding }, { method: 'POST', body });
  before(async () => {
    app = await upstream();
    const rules = [
      { path: '/always', inflate: { responses: 'always' } },
      { path: '/in', inflate: { requests: true, maxSize: '5MB' } },
    ];
    server = await serve(undefined, { args: ['--upstream', app.url], settings: { rules }, keep: true });
  });
  beforeEach(() => Object.assign(app, { handler: echo, seen: [] }));
  after(() => server.stop().then(stopUpstreams));

  for (const coding of CODINGS) {
    const encoded = encode(page, coding);
    const other = coding === 'br' ? 'gzip' : 'br';

    it(`passes on, decodes or re-encodes a ${coding} response`, async () => {
      app.handler = answering(encoded, { 'content-encoding': coding });
      expect(await server.get('/', accepting(`${coding}, ${other}`))).to.deep.include({
        coding,
        raw: encoded,
      });
      expect(await server.get('/')).to.deep.include({ coding: 'identity', raw: page });
      expect(await server.get('/', accepting(other))).to.deep.include({ coding: other, body: page });
      expect((await server.get('/always', accepting(`${coding};q=0.5, ${other}`))).coding).to.equal(other);
      app.handler = answering(encoded.subarray(0, -9), { 'content-encoding': coding });
      expect(
        await server.get('/').then(
          ({ status }) => status,
          () => 502,
        ),
      ).to.equal(502);
    });

    it(`decodes a ${coding} request, and refuses a broken or oversize one`, async () => {
      const { body, headers } = echoed(await post(encoded, coding));
      expect([body, headers['content-length'], headers['content-encoding']]).to.deep.equal([
        String(page),
        '20000',
        undefined,
      ]);
      for (const broken of [encoded.subarray(0, -9), Buffer.concat([encoded, noise(9)]), noise(500)])
        expect((await post(broken, coding)).status).to.equal(400);
      expect(app.seen).to.have.length(1);

      expect(echoed(await post(encode(text(2e6), coding), coding)).body).to.equal(String(text(2e6)));
      const long = [
        [400, encode(text(2e6), coding).subarray(0, -9)],
        [413, encode(text(6e6), coding)],
        [413, encode(Buffer.alloc(4e6), coding)],
      ];
      for (const [status, bytes] of long) expect((await post(bytes, coding)).status).to.equal(status);
      expect(app.seen.filter(({ complete }) => complete)).to.have.length(2);
    });
  }

  it('reads bare deflate, joined zstd frames and two layers, and names what it takes', async () => {
    const twice = Buffer.concat([encode(page, 'zstd'), encode(page, 'zstd')]);
    expect(echoed(await post(deflateRawSync(page), 'deflate')).body).to.equal(String(page));
    expect(echoed(await post(twice, 'zstd')).body).to.equal(`${page}${page}`);
    expect(echoed(await post(encode(encode(page, 'gzip'), 'br'), 'GZIP, br')).body).to.equal(String(page));
    const { status, headers } = await post(page, 'compress');
    expect([status, headers['accept-encoding']]).to.deep.equal([415, 'br, zstd, gzip, deflate']);
    expect(echoed(await post('x', 'gzip', '/other')).headers['content-encoding']).to.equal('gzip');
  });

  it('lets go of a quiet encoded stream when its client leaves', async () => {
    let closed = false;
    app.handler = (_, response) =>
      response
        .on('close', () => (closed = true))
        .writeHead(200, { 'content-encoding': 'gzip' })
        .flushHeaders();
    (await open(server.port, '/')).destroy();
    await until(() => closed);
  });
});
