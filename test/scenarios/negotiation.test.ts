import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { accepting, exchange } from '../support/client.ts';
import { CODINGS, noise, text } from '../support/data.ts';
import { folder } from '../support/folder.ts';

const page = text(20_000);

describe('choosing a coding', () => {
  let server;
  before(async () => {
    const files = {
      'a.html': page,
      'a.png': page,
      'a.bin': page,
      '299.txt': text(299),
      '300.txt': text(300),
      'noise.txt': noise(5000),
    };
    server = await serve(folder({ ...files, 'big.txt': text(50_001) }), {
      keep: true,
      settings: { compression: { maxSize: '50kB' } },
    });
    await server.afterJobs(12);
  });
  after(() => server.stop());
  afterEach(stopServers);

  for (const [field, coding] of [
    [undefined, 'identity'],
    ['', 'identity'],
    ['GzIP', 'gzip'],
    ['x-gzip', 'gzip'],
    ['foo', 'identity'],
    ['gzip;q=0', 'identity'],
    ['br;q=0.5, gzip', 'gzip'],
    ['gzip;q=0.5, identity', 'identity'],
    ['*;q=0, zstd', 'zstd'],
    ['*, br;q=0, zstd;q=0, deflate;q=0', 'gzip'],
    ['identity;q=0', 'identity'],
  ]) {
    it(`answers ${JSON.stringify(field) ?? 'no Accept-Encoding'} in ${coding}, with Vary`, async () => {
      const response = await server.get('/a.html', field === undefined ? {} : accepting(field));
      expect(response).to.deep.include({ status: 200, coding, body: page });
      expect(response.headers.vary).to.equal('Accept-Encoding');
    });
  }

  it('sends the smallest of several that are equally welcome', async () => {
    for (const codings of [CODINGS, ['gzip', 'zstd'], ['zstd', 'deflate']]) {
      const each = await Promise.all(codings.map((coding) => server.get('/a.html', accepting(coding))));
      const { raw } = await server.get('/a.html', accepting(codings.join(', ')));
      expect(raw.length).to.equal(Math.min(...each.map((response) => response.raw.length)));
    }
  });

  it('sends gzip rather than deflate, unless deflate has the higher weight', async () => {
    const codingFor = async (field) => (await server.get('/a.html', accepting(field))).coding;
    expect(
      await Promise.all(['gzip, deflate', 'deflate, gzip', 'deflate, gzip;q=0.5'].map(codingFor)),
    ).to.deep.equal(['gzip', 'gzip', 'deflate']);
  });

  for (const [path, reason] of [
    ['/a.png', 'type'],
    ['/a.bin', 'type'],
    ['/299.txt', 'too-small'],
    ['/big.txt', 'too-large'],
    ['/noise.txt', 'no-gain'],
  ]) {
    it(`leaves ${path} as it is, and counts "${reason}"`, async () => {
      const before = await server.outcomes(reason);
      expect(await server.get(path, accepting('*'))).to.include({ status: 200, coding: 'identity' });
      expect(await server.outcomes(reason)).to.equal(before + 1);
    });
  }

  it('compresses from 300 bytes, and remembers "no gain" instead of trying again', async () => {
    expect((await server.get('/300.txt', accepting('gzip'))).coding).to.equal('gzip');
    await server.get('/noise.txt', accepting('br'));
    expect([await server.compressions('quick'), await server.compressions('background')]).to.deep.equal([
      0, 12,
    ]);
  });

  it('compresses for HTTP/1.0 and through proxies by default', async () => {
    expect(await exchange(server.port, 'GET /a.html HTTP/1.0\r\nAccept-Encoding: gzip\r\n\r\n')).to.include(
      'content-encoding: gzip',
    );
    const response = await server.get('/a.html', accepting('gzip', { via: '1.1 proxy' }));
    expect(response.coding).to.equal('gzip');
    expect(response.headers).not.to.have.property('expires');
  });

  it('sends a stored coding while the favourite is not, then the favourite @slow', async () => {
    const [root, cacheDir] = [folder({ 'a.html': page }), folder()];
    const off = { enabled: false };
    await run(['warm', root, '--cache-dir', cacheDir], {
      settings: { compression: { br: off, zstd: off, deflate: off } },
    });
    const partial = await serve(root, { cacheDir, args: ['--no-warm'] });
    expect((await partial.get('/a.html', accepting('br, gzip;q=0.5'))).coding).to.equal('gzip');
    await partial.afterJobs(1);
    expect((await partial.get('/a.html', accepting('br, gzip;q=0.5'))).coding).to.equal('br');
    expect(await partial.compressions('quick')).to.equal(0);
  });

  it('obeys the lists of extensions and paths, a coding switched off, and the levels', async () => {
    const root = folder({ 'a.html': page, 'a.dat': page, 'raw/a.dat': page });
    const compression = {
      static: { extensions: ['.DAT'], exclude: ['/raw/'] },
      br: { enabled: false },
      gzip: { quick: 9, best: 1 },
    };
    const tuned = await serve(root, { args: ['--no-warm'], settings: { compression } });
    for (const [path, coding] of [
      ['/a.html', 'gzip'],
      ['/raw/a.dat', 'gzip'],
      ['/a.dat', 'br'],
    ]) {
      expect((await tuned.get(path, accepting(coding))).coding, path).to.equal('identity');
    }
    // Byte 8 of a gzip header is 2 for the highest level and 4 for the lowest.
    expect((await tuned.get('/a.dat', accepting('gzip'))).raw[8]).to.equal(2);
    await tuned.afterJobs(1);
    expect((await tuned.get('/a.dat', accepting('gzip'))).raw[8]).to.equal(4);
  });

  it('has the IIS switches for HTTP/1.0, proxies and cache headers', async () => {
    const overrides = { expires: 'Wed, 01 Jan 1997 12:00:00 GMT', 'cache-control': 'max-age=86400' };
    const compression = {
      http10: false,
      proxied: false,
      expires: overrides.expires,
      cacheControl: 'max-age=86400',
    };
    const iis = await serve(folder({ 'a.html': page }), { settings: { compression } });
    expect(await exchange(iis.port, 'GET /a.html HTTP/1.0\r\nAccept-Encoding: gzip\r\n\r\n')).to.include(
      String(page),
    );

    const proxied = await iis.get('/a.html', accepting('gzip', { via: '1.1 proxy' }));
    expect(proxied.coding).to.equal('identity');
    expect(proxied.headers)
      .to.include({ vary: 'Accept-Encoding, Via', 'cache-control': 'no-cache' })
      .and.not.have.property('expires');

    const { headers } = await iis.get('/a.html', accepting('gzip'));
    expect(headers).to.include({ ...overrides, 'content-encoding': 'gzip' });
    expect(
      (await iis.get('/a.html', accepting('gzip', { 'if-none-match': headers.etag }))).headers,
    ).to.include(overrides);
    expect([await iis.outcomes('http10'), await iis.outcomes('proxied')]).to.deep.equal([1, 1]);
  });
});
