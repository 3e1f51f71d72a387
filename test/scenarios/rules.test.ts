import { hash } from 'node:crypto';
import { Agent } from 'node:https';
import { expect } from 'chai';
import { run, serve } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting, exchange, request, statusesIn } from '../support/client.ts';
import { encode, text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { answering, echo, echoed, stopUpstreams, upstream } from '../support/upstream.ts';
import { settingsFor } from './rules-settings.ts';

describe('sites and rules', () => {
  const page = text(5000);
  const names = [
    'a.html',
    'a.css',
    'd/e/f.html',
    'core/a.html',
    'core/a.odd',
    'meta/a.html',
    'none/a.html',
    'list/<b>&.txt',
    'list/secret.txt',
    'list/.hidden',
    'exp/a.css',
    'exp/a.html',
  ];
  const root = folder({
    ...Object.fromEntries(names.map((name) => [name, page])),
    'core/a.css.gz': encode(page, 'gzip'),
    'oops.html': text(999),
  });
  const [shop, other] = [certificate('shop.test'), certificate('other.test')];
  let app, server, securePort;

  before(async () => {
    [app, securePort] = [await upstream(), await freePort()];
    const settings = settingsFor({ root, app, securePort, shop, other });
    server = await serve(root, { settings, args: ['--no-warm'], keep: true });
  });
  beforeEach(() => (app.handler = echo));
  after(() => server.stop().then(stopUpstreams));

  it('chooses a site by name, alias, port and SNI', async () => {
    for (const host of ['shop.test', 'EU.Shop.Test.:80'])
      expect(
        await server.get('/', { host }).then(({ body, headers }) => `${body} ${headers['x-trail']}`),
      ).to.equal('shop top, site');
    expect(String((await server.get('http://shop.test/', { host: 'else.test' })).body)).to.equal('shop');
    for (const [host, { pem }, word] of [
      ['shop.test', shop, 'secure'],
      ['other.test', other, 'other'],
    ])
      expect(
        String(
          (
            await request(
              securePort,
              '/',
              { host },
              { protocol: 'https:', agent: new Agent({ ca: pem.cert }) },
            )
          ).body,
        ),
      ).to.equal(word);
  });

  it('merges rules from the general to the specific, as explain shows', async () => {
    expect((await server.get('/d/e/f.html')).headers).to.include({
      'x-trail': 'top, shallow, deep, file, path',
      server: 'Example',
    });
    const { rules } = JSON.parse(
      (await run(['explain', '/d/e/f.html', '--json', '--admin-port', server.adminPort])).stdout,
    );
    const lines = rules.map((name) => Number(name.replace('bellows.yaml:', '')));
    expect(lines)
      .to.have.length(4)
      .and.deep.equal(lines.toSorted((a, b) => b - a));
  });

  it('fails a request whose pattern runs away, and goes on', async () => {
    expect([
      (await server.get(`/${'a'.repeat(60)}!`)).status,
      (await server.get('/a.html')).status,
    ]).to.deep.equal([500, 200]);
  });

  it('compresses only HTML for an old agent, and varies on it', async () => {
    const [html, css] = await Promise.all(
      ['/a.html', '/a.css'].map((path) => server.get(path, accepting('gzip', { 'user-agent': 'Old/1' }))),
    );
    expect([html.coding, css.coding, css.headers.vary]).to.deep.equal([
      'gzip',
      'identity',
      'Accept-Encoding, User-Agent',
    ]);
  });

  it("changes request headers, whatever the client's Connection says", async () => {
    const { headers } = echoed(
      await server.get('/app/v/x%20y', { 'x-drop': 1, cookie: 'a=1; a=2', connection: 'x-tail' }),
    );
    expect(headers)
      .to.include({ 'x-tail': 'x y|', cookie: 'b=1; a=2', 'x-forwarded-proto': 'https' })
      .and.not.have.property('x-drop');
  });

  it('changes response headers', async () => {
    app.handler = answering(
      '',
      { 'x-two': 'a', 'cache-control': 'public', 'x-powered-by': 'x', 'x-words': 'foo' },
      500,
    );
    const transcript = await exchange(server.port, 'GET /app/v/%E2%82%AC HTTP/1.0\r\nX-Echo-1: hi\r\n\r\n');
    for (const line of [
      'x-two: a',
      'x-two: b',
      'cache-control: public, no-cache',
      'x-echo-1: hi',
      'x-words: f00',
      'x-failed: yes',
    ])
      expect(transcript).to.include(`\r\n${line}\r\n`);
    expect(transcript)
      .to.match(/x-time: t=\d{16} D=\d+ 100% \xe2\x82\xac\r/)
      .and.not.match(/never|powered/);
    const refused = await server.get('/app/small', {}, { method: 'POST', body: page });
    expect([
      refused.status,
      refused.headers['x-always'],
      refused.headers['x-time'],
      String(refused.body),
    ]).to.deep.equal([413, 'yes', undefined, '413 Payload Too Large\n']);
    app.handler = echo;
    expect(
      (await server.get('/app/small', { 'transfer-encoding': 'chunked' }, { method: 'POST', body: page }))
        .status,
    ).to.equal(413);
  });

  it('refuses a value that could split a header, with its line', async () => {
    const { stderr } = await run(['check'], {
      settings: { rules: [{ headers: [{ set: 'A', value: 'x\r\nB: y' }] }] },
    });
    expect(stderr).to.match(/bellows.yaml:4: rules.0.headers.0.value: .*line break/);
  });

  it('sets expiry by type, on a 304 too', async () => {
    const { headers } = await server.get('/exp/a.css');
    expect(Date.parse(headers.expires) - Date.parse(headers.date)).to.be.closeTo(30 * 86_400_000, 2000);
    expect(
      (await server.get('/exp/a.css', { 'if-none-match': headers.etag })).headers['cache-control'],
    ).to.equal('max-age=2592000');
    expect((await server.get('/exp/a.html')).headers['cache-control']).to.equal('max-age=3600');
  });

  it('serves error documents, aliases and redirects', async () => {
    expect(await server.get('/gone', accepting('gzip', { range: 'bytes=0-1' }))).to.deep.include({
      status: 404,
      coding: 'gzip',
      body: text(999),
    });
    expect((await server.get('/a.html', {}, { method: 'PUT' })).headers.location).to.equal(
      'https://else.test/no',
    );
    for (const [path, status] of Object.entries({ '/img/e/f.html': 200, '/one': 200, '/img../a.html': 400 }))
      expect((await server.get(path)).status, path).to.equal(status);
    for (const [path, location] of Object.entries({
      '/go/.evil.test/a%3Fb?q': 'https://else.test/.evil.test/a%3Fb?q',
      '/re/evil.test': '/evil.test',
    }))
      expect((await server.get(path)).headers.location).to.equal(location);
  });

  it('lists a folder only where told to, escaped, and without what is closed', async () => {
    expect(String((await server.get('/list/')).body))
      .to.include('href="./%3Cb%3E%26.txt">&#60;b&#62;&#38;.txt')
      .and.not.match(/secret|hidden/);
    expect((await server.get('/d/')).status).to.equal(404);
  });

  it('applies types, charsets, encodings, path info, tags and digests', async () => {
    const get = async (...args) => (await server.get(...args)).headers;
    expect(await get('/core/a.odd'))
      .to.include({ 'content-type': 'text/plain; charset=latin1' })
      .and.not.have.property('content-md5');
    expect(await get('/core/a.css.gz', accepting('br'))).to.include({
      'content-type': 'text/css',
      'content-encoding': 'gzip',
    });
    const { raw, headers, body } = await server.get(
      '/core/a.html/more',
      accepting('br', { 'want-digest': 'contentMD5' }),
    );
    expect([body, headers['content-digest'], headers['content-md5']]).to.deep.equal([
      page,
      `sha-256=:${hash('sha256', raw, 'base64')}:`,
      hash('md5', raw, 'base64'),
    ]);
    const meta = await get('/meta/a.html', accepting('br'));
    expect([meta['content-type'], meta.etag.slice(0, 33) === headers.etag.slice(0, 33)]).to.deep.equal([
      'text/x-forced; charset=utf-8',
      false,
    ]);
    expect(
      (await server.get('/meta/a.html', accepting('br', { 'if-none-match': meta.etag }))).status,
    ).to.equal(304);
    expect(await get('/none/a.html', accepting('br'))).not.to.have.property('etag');
  });

  it('limits fields and the requests on a connection', async () => {
    const many = Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`x-${n}`, 1]));
    for (const headers of [many, { x: 'y'.repeat(1000) }])
      expect((await server.get('/a.html', headers)).status).to.equal(431);
    expect(
      statusesIn(await exchange(server.port, 'HEAD /a.html HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(3))),
    ).to.deep.equal([200, 200]);
  });

  it('reads an encoded slash as it is told to', async () => {
    const files = folder({ 'a/b': 'decoded', 'a%2Fb': 'kept' });
    const own = await serve(files, {
      settings: {
        sites: ['refuse', 'decode', 'keep'].map((mode) => ({ names: mode, encodedSlashes: mode })),
      },
    });
    const bodies = await Promise.all(
      ['refuse', 'decode', 'keep'].map(async (host) => String((await own.get('/a%2Fb', { host })).body)),
    );
    await own.stop();
    expect(bodies).to.deep.equal(['404 Not Found\n', 'decoded', 'kept']);
  });
});
