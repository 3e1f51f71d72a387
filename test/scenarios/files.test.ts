import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { accepting, exchange, statusesIn } from '../support/client.ts';
import { CODINGS, noise, text } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { until } from '../support/until.ts';

const page = text(5000, 'page');
const YEAR = 'public, max-age=31536000, immutable';

describe('serving files', () => {
  let server;
  before(async () => {
    const root = folder({
      'index.html': page,
      'docs/index.htm': page,
      'no-index/a.txt': 'a',
      'a b/ü?.txt': 'odd name',
      'assets/app.1234.js': page,
      'FONT.WOFF2': noise(400),
      'empty.txt': '',
      'latin.html': Buffer.from('<p>caf\xe9</p>', 'latin1'),
      'declared.html': '<meta charset="EUC-KR">',
      'wide.txt': Buffer.from('\ufeffwide', 'utf16le'),
      'data.custom': 'x',
      unknown: 'x',
    });
    execFileSync('mkfifo', [join(root, 'pipe.txt')]);
    const settings = { static: { types: { '.CUSTOM': 'text/x-custom' } } };
    server = await serve(root, {
      keep: true,
      settings,
      args: ['--immutable', '/assets/**', '--immutable', '*.WOFF2'],
    });
    await server.afterJobs(4);
  });
  after(() => server.stop());
  afterEach(stopServers);

  for (const [path, type] of Object.entries({
    '/index.html': 'text/html; charset=utf-8',
    '/assets/app.1234.js': 'text/javascript; charset=utf-8',
    '/FONT.WOFF2': 'font/woff2',
    '/latin.html': 'text/html',
    '/declared.html': 'text/html',
    '/wide.txt': 'text/plain; charset=utf-16',
    '/data.custom': 'text/x-custom; charset=utf-8',
    '/unknown': 'application/octet-stream',
  })) {
    it(`types ${path} as ${type}`, async () => {
      expect((await server.get(path)).headers['content-type']).to.equal(type);
    });
  }

  for (const coding of ['identity', ...CODINGS]) {
    it(`serves a folder's index page in ${coding}, with the page's own type and lifetime`, async () => {
      const response = await server.get('/docs/', accepting(coding));
      expect(response).to.deep.include({ status: 200, coding, body: page });
      expect(response.headers).to.include({
        'content-type': 'text/html; charset=utf-8',
        'cache-control': 'no-cache',
      });
    });

    it(`answers HEAD in ${coding} with GET's headers and no body`, async () => {
      const get = await server.get('/', accepting(coding));
      const head = await server.get('/', accepting(coding), { method: 'HEAD' });
      expect({ ...head.headers, date: '' }).to.deep.equal({ ...get.headers, date: '' });
      expect(Number(head.headers['content-length'])).to.equal(get.raw.length);
      expect(head.raw).to.have.length(0);
    });
  }

  it('redirects a folder to its slash, keeping the query, and never to another host', async () => {
    const locationOf = async (path) => (await server.get(path)).headers.location;
    expect((await server.get('/docs')).status).to.equal(301);
    expect(await locationOf('/docs?a=1&b=%20')).to.equal('/docs/?a=1&b=%20');
    expect(await locationOf('/a%20b')).to.equal('/a%20b/');
    expect(await locationOf('//example.com/../docs')).to.equal('/docs/');
  });

  it('serves escaped names and empty files', async () => {
    expect(String((await server.get('/a%20b/%C3%BC%3F.txt')).body)).to.equal('odd name');
    expect(await server.get('/empty.txt', accepting('gzip'))).to.deep.include({
      status: 200,
      raw: Buffer.alloc(0),
    });
  });

  it('gives 404 for what is missing, a folder with no index, a file with a slash, and a FIFO', async () => {
    for (const path of ['/missing', '/no-index/', '/index.html/', '/pipe.txt', `/${'n'.repeat(300)}`]) {
      expect((await server.get(path)).status, path).to.equal(404);
    }
  });

  it('gives a year to immutable files only', async () => {
    expect((await server.get('/assets/app.1234.js', accepting('br'))).headers['cache-control']).to.equal(
      YEAR,
    );
    expect((await server.get('/FONT.WOFF2')).headers['cache-control']).to.equal(YEAR);
    expect((await server.get('/assets/gone.js')).headers).not.to.have.property('cache-control');
  });

  it('answers OPTIONS, and refuses other methods', async () => {
    for (const [method, path, status] of [
      ['OPTIONS', '/', 204],
      ['OPTIONS', '*', 204],
      ['POST', '/', 405],
      ['DELETE', '/', 405],
    ]) {
      const response = await server.get(path, {}, { method });
      expect([response.status, response.headers.allow]).to.deep.equal([status, 'GET, HEAD, OPTIONS']);
    }
  });

  it('keeps a GET intact after bodiless responses on the same connection', async () => {
    const { etag } = (await server.get('/', accepting('gzip'))).headers;
    const transcript = await exchange(
      server.port,
      'OPTIONS / HTTP/1.1\r\nHost: a\r\n\r\n' +
        `GET / HTTP/1.1\r\nHost: a\r\nAccept-Encoding: gzip\r\nIf-None-Match: ${etag}\r\n\r\n` +
        'HEAD / HTTP/1.1\r\nHost: a\r\nAccept-Encoding: gzip\r\n\r\n' +
        'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n',
    );
    expect(statusesIn(transcript)).to.deep.equal([204, 304, 200, 200]);
    const sections = transcript.split('\r\n\r\n');
    expect(sections.map((section) => section.slice(0, 8))).to.deep.equal([
      ...Array(4).fill('HTTP/1.1'),
      String(page).slice(0, 8),
    ]);
    expect(sections.at(-1)).to.equal(String(page));
  });

  it('with --spa, answers page addresses with the index, but not missing assets or dotfiles', async () => {
    const spa = await serve(folder({ 'index.html': page, 'app.js': 'x' }), {
      args: ['--spa', '--immutable', '/users/**'],
    });
    const deep = await spa.get('/users/42', accepting('br'));
    expect(deep).to.deep.include({ status: 200, coding: 'br', body: page });
    expect(deep.headers['cache-control']).to.equal('no-cache');
    const dotted = await spa.get('/users/j.doe', { accept: 'text/html,*/*' });
    expect([dotted.status, dotted.headers.vary]).to.deep.equal([200, 'Accept-Encoding, Accept']);
    expect(String((await spa.get('/app.js')).body)).to.equal('x');
    expect((await spa.get('/gone.js', { accept: '*/*' })).status).to.equal(404);
    expect((await spa.get('/.env', { accept: 'text/html' })).status).to.equal(404);
  });

  it('writes an access log in which a request stays on its one line, and does not serve it', async () => {
    const root = folder({ 'index.html': page });
    const file = join(root, 'access.log');
    const logged = await serve(root, { args: ['--access-log', file, '--no-warm'] });
    const { raw } = await logged.get('/?q="}%0a', accepting('gzip'));
    const line = await until(() => JSON.parse(readFileSync(file, 'utf8')));
    expect(line).to.include({
      url: '/?q="}%0a',
      status: 200,
      coding: 'gzip',
      outcome: 'quick',
      bytesOut: raw.length,
    });
    expect((await logged.get('/access.log')).status).to.equal(404);
  });
});
