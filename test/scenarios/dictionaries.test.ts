import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { text } from '../support/data.ts';
import { digest, holding } from '../support/dictionaries.ts';
import { filesIn, folder, write } from '../support/folder.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const [old, other] = [text(100_000), text(100_000, 'other')];
const fresh = Buffer.concat([old.subarray(0, 50_000), Buffer.from('a change'), old.subarray(50_000)]);

describe('deltas', () => {
  const [args, NEW] = [['--immutable', '/assets/**'], '/assets/app-BBBBBBB2.js'];
  let server;
  before(async () => {
    const cacheDir = folder();
    // As the manual shows it, without --immutable.
    const first = await run(['warm', folder({ 'assets/app-Cq4xT7bN.js': old }), '--cache-dir', cacheDir]);
    expect(first.stdout).to.include(
      '1 file stored for the deltas of the next deploy.\nNo delta for 1 file: this cache has seen no earlier version.',
    );
    const root = folder({
      [NEW]: fresh,
      'assets/lib-CCCCCCC3.js': other,
      'assets/off/a-DDDDDDD4.js': other,
      'page.html': other,
    });
    const settings = { rules: [{ path: '/assets/off', dictionary: { enabled: false } }] };
    expect(
      JSON.parse((await run(['warm', root, '--cache-dir', cacheDir, '--json', ...args], { settings })).stdout)
        .deltas.count,
    ).to.equal(2);
    server = await serve(root, {
      args: [...args, '--no-warm'],
      cacheDir,
      settings,
      keep: true,
      fakeClock: true,
    });
  });
  afterEach(() => stopServers().then(stopUpstreams));
  after(() => server.stop());

  it('offers immutable files only', async () => {
    expect((await server.get(NEW)).headers).to.include({
      'use-as-dictionary': 'match="/assets/app-*.js"',
      vary: 'Accept-Encoding, Available-Dictionary',
    });
    for (const path of ['/page.html', '/assets/off/a-DDDDDDD4.js'])
      expect((await server.get(path)).headers).not.to.have.property('use-as-dictionary');
  });

  it('sends dcb, framed, against a version that is no longer in the root', async () => {
    const { raw, coding, headers } = await server.get(NEW, holding(old, 'br, dcb'));
    expect([coding, raw.subarray(0, 36)]).to.deep.equal([
      'dcb',
      Buffer.concat([Buffer.from('ff444342', 'hex'), digest(old)]),
    ]);
    expect([
      brotliDecompressSync(raw.subarray(36), { dictionary: old }).equals(fresh),
      raw.length < 200,
    ]).to.deep.equal([true, true]);
    const again = await server.get(NEW, holding(old, 'br, dcb', { 'if-none-match': headers.etag }));
    expect([again.status, again.headers.etag, again.headers.vary]).to.deep.equal([
      304,
      headers.etag,
      headers.vary,
    ]);
    const { deltas, dictionaries } = await server.api('stats');
    expect(dictionaries).to.include({ sourceBytes: fresh.length, sentBytes: raw.length });
    expect(deltas.savedBytes).to.equal((await server.get(NEW, accepting('br'))).raw.length - raw.length);
    expect((await run(['explain', NEW, '--admin-port', server.adminPort])).stdout).to.match(
      /dcb 11 against \w{12}: \d+ bytes/,
    );
  });

  it('sends dcz that the zstd command decodes within 8 MB', async () => {
    const { raw, coding } = await server.get(NEW, holding(old, 'br, dcz'));
    expect([coding, raw.subarray(0, 40)]).to.deep.equal([
      'dcz',
      Buffer.concat([Buffer.from('5e2a4d1820000000', 'hex'), digest(old)]),
    ]);
    expect(
      execFileSync('zstd', ['-d', '--memory=8MB', '-D', join(folder({ old }), 'old')], { input: raw }).equals(
        fresh,
      ),
    ).to.equal(true);
  });

  it("does no work for a malformed hash, an unknown one, or another pattern's", async () => {
    for (const headers of [
      accepting('br, dcb', { 'available-dictionary': ':../x:' }),
      holding(text(500)),
      holding(other),
      holding(old, 'br'),
      holding(old, 'br, dcb;q=0'),
    ])
      expect(await server.get(NEW, headers)).to.deep.include({ coding: 'br', body: fresh });
    // Any work would reach the background in a batch, shortly after the responses.
    await server.advanceClock(150);
    await until(async () => (await server.metric('bellows_queue_jobs')) === 0);
    expect(await server.compressions('background')).to.equal(0);
  });

  it('sends none to a page that may not read the response', async () => {
    const cases = [
      ['same-origin', 'no-cors', 'dcb'],
      ['cross-site', 'navigate', 'dcb'],
      ['cross-site', 'no-cors', 'br'],
      ['same-site', 'cors', 'br'],
    ];
    for (const [site, mode, coding] of cases)
      expect(
        (
          await server.get(
            NEW,
            holding(old, 'br, dcb', {
              'sec-fetch-site': site,
              'sec-fetch-mode': mode,
              origin: 'https://a.test',
            }),
          )
        ).coding,
      ).to.equal(coding);
  });

  it('builds one on demand for a fixed URL with a lifetime', async () => {
    const root = folder({ 'app.js': old });
    const own = await serve(root, {
      args: ['--no-warm'],
      settings: { static: { cacheControl: 'max-age=60' }, dictionary: { versions: 0 } },
    });
    const offer = async () => (await own.get('/app.js', accepting('gzip'))).headers['use-as-dictionary'];
    // It is offered only once it is stored.
    expect(await offer()).to.equal(undefined);
    expect(await until(offer)).to.equal('match="/app.js"');
    expect(filesIn(own.cacheDir).filter((path) => path.endsWith('-dictionary'))).to.have.length(1);
    rmSync(join(root, 'app.js'));
    write(root, { 'app.js': fresh });
    expect((await own.get('/app.js', holding(old))).coding).to.equal('br');
    await until(async () => (await own.get('/app.js', holding(old, 'br, dcz'))).coding === 'dcz');
  });

  it("works for an upstream's public assets, through CORS, and never for private ones", async () => {
    const app = await upstream((request, response) => {
      const control = `${request.url.startsWith('/mine') ? 'private' : 'public'}, max-age=999, immutable`;
      answering(request.url.includes('1.0') ? old : fresh, {
        'cache-control': control,
        'access-control-allow-origin': '*',
      })(request, response);
    });
    const own = await serve(undefined, { args: ['--upstream', app.url] });
    for (const [path, headers] of [['/mine-1.0.js'], ['/lib-1.0.js', { authorization: 'x' }]])
      expect((await own.get(path, headers)).headers).not.to.have.property('use-as-dictionary');
    await own.get('/lib-1.0.js', accepting('br'));
    const cors = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'cors', origin: 'https://a.test' };
    const { raw } = await until(() =>
      own
        .get('/lib-1.1.js', holding(old, 'br, dcb', cors))
        .then((response) => response.coding === 'dcb' && response),
    );
    expect(brotliDecompressSync(raw.subarray(36), { dictionary: old }).equals(fresh)).to.equal(true);
  });
});
