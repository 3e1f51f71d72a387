import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { encode, text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { until } from '../support/until.ts';
import { answering, echo, echoed, stopUpstreams, upstream } from '../support/upstream.ts';

describe('replacing text', () => {
  const filler = String(text(5000));
  const root = folder({ 'a.html': `Cat ${filler}`, 'a.css': `cat ${filler}` });
  const settingsWith = (animal) => ({
    variables: [{ when: { header: 'X-Filter', matches: '.+' }, set: { mod_replace: '$0' } }],
    rules: [
      { path: '/fail', replace: { timeout: '100ms' } },
      { path: '/pass', replace: { timeout: '100ms', onLimit: 'pass' } },
      { path: '/1251', replace: { charset: 'windows-1251' } },
    ],
    replace: {
      use: ['pets'],
      maxSize: '2MB',
      timeout: '1m',
      filters: {
        pets: {
          ignoreCase: true,
          types: ['text/html'],
          body: [
            { matches: 'c(a)t\\b', with: 'b$1t' },
            { matches: 'bat', with: animal },
            { matches: 'кот', with: 'пёс' },
          ],
          headers: [{ name: 'X-Pet', matches: 'cat', with: '100% dog' }],
          requestHeaders: [{ name: 'Cookie', matches: 'dog', with: 'cat' }],
        },
        runaway: { body: [{ matches: '(x+)+y', with: '' }] },
      },
    },
  });
  let app, server;
  before(async () => {
    app = await upstream();
    server = await serve(root, { settings: settingsWith('dog'), args: ['--upstream', app.url], keep: true });
  });
  afterEach(stopServers);
  after(() => server.stop().then(stopUpstreams));

  it("caches a file's result, by its content and by the rules", async () => {
    await until(async () => (await server.get('/a.html', accepting('br'))) && server.outcomes('hit'));
    const { body, headers } = await server.get('/a.html', accepting('br'));
    expect([String(body), String((await server.get('/a.css')).body), headers.vary]).to.deep.equal([
      `dog ${filler}`,
      `cat ${filler}`,
      'Accept-Encoding, X-Filter',
    ]);
    expect(String((await server.get('/a.html', { range: 'bytes=0-2' })).body)).to.equal('dog');

    const other = await serve(root, { settings: settingsWith('fox'), cacheDir: server.cacheDir });
    expect(
      String((await other.get('/a.html', accepting('br', { 'if-none-match': headers.etag }))).body),
    ).to.equal(`fox ${filler}`);
    write(root, { 'a.html': 'one cat' });
    expect(String((await server.get('/a.html')).body)).to.equal('one dog');
  });

  it('runs between inflating and compressing, across chunk borders, and on the whole of a range', async () => {
    const encoded = encode(Buffer.from(`${filler} cat`), 'gzip');
    app.handler = answering(encoded, { 'content-encoding': 'gzip' });
    const response = await server.get('/x', accepting('gzip'));
    expect([response.coding, String(response.body)]).to.deep.equal(['gzip', `${filler} dog`]);
    app.handler = async ({ headers }, out) => {
      out.writeHead(headers.range ? 206 : 200, { 'content-type': 'text/html' });
      await new Promise((resolve) => out.write('a c', resolve));
      // The only worker has read the first chunk by the time it answers a later request.
      await server.get('/a.css');
      out.end('at');
    };
    expect(await server.get('/x', { range: 'bytes=0-4' })).to.deep.include({
      status: 200,
      raw: Buffer.from('a dog'),
    });
  });

  it('honours the charset, and leaves other bytes as they are', async () => {
    const cases = [
      ['/x', 'text/html; charset=windows-1251', '98eaeef2ff', '98efb8f1ff'],
      ['/1251', 'text/html; charset=utf-8', 'eaeef2', 'efb8f1'],
      ['/x', 'text/html', 'ffc320636174e282', 'ffc320646f67e282'],
      ['/x', 'text/html', 'fffe630061007400', 'fffe64006f006700'],
      ['/x', 'text/html; charset=shift_jis', '8363617420636174', '8363617420646f67'],
    ];
    for (const [path, type, before, after] of cases) {
      app.handler = answering(Buffer.from(before, 'hex'), { 'content-type': type });
      expect((await server.get(path)).raw.toString('hex')).to.equal(after);
    }
  });

  it("revalidates an upstream's page only under the same filters", async () => {
    app.handler = (request, response) =>
      answering(
        'cat',
        { etag: '"a"' },
        request.headers['if-none-match'] === '"a"' ? 304 : 200,
      )(request, response);
    const { etag } = (await server.get('/x')).headers;
    const again = await server.get('/x', { 'if-none-match': etag });
    expect([again.status, again.headers.etag]).to.deep.equal([304, etag]);
    for (const headers of [{ 'if-none-match': '"a"' }, { 'if-none-match': etag, 'x-filter': 'runaway' }])
      expect((await server.get('/x', headers)).status).to.equal(200);
  });

  it('edits headers in both directions', async () => {
    app.handler = (request, response) => echo(request, response.setHeader('x-pet', 'CAT'));
    const response = await server.get('/x', { cookie: 'pet=dog' });
    expect([echoed(response).headers.cookie, response.headers['x-pet']]).to.deep.equal([
      'pet=cat',
      '100% dog',
    ]);
  });

  it('fails or passes a body that is too large or whose pattern runs away, and serves others meanwhile', async () => {
    for (const [body, asked] of [
      [text(3e6), {}],
      [Buffer.from('x'.repeat(99)), { 'x-filter': 'runaway' }],
    ]) {
      app.handler = answering(body);
      const [failed, passed, other] = await Promise.all([
        server.get('/fail', asked),
        server.get('/pass', asked),
        server.get('/a.css'),
      ]);
      expect([failed.status, passed.body.equals(body), other.status]).to.deep.equal([500, true, 200]);
    }
    expect(await server.metric('bellows_replace_failures_total')).to.equal(4);
  });
});
