import { renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect } from 'chai';
import { serve, stopServers } from '../support/bellows.ts';
import { accepting, open } from '../support/client.ts';
import { CODINGS, text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { until } from '../support/until.ts';

/** Larger than the socket buffers, so that the server is still reading it when the test acts. */
const HUGE = 40_000_000;

describe('never stale', () => {
  let server, root;
  const rewrite = (name, bytes) => {
    writeFileSync(join(root, name), bytes, { flag: 'r+' });
    utimesSync(join(root, name), 1e9, 1e9);
  };
  const create = (name, bytes) => {
    write(root, { [name]: bytes });
    utimesSync(join(root, name), 1e9, 1e9);
  };
  before(async () => {
    root = folder();
    server = await serve(root, { keep: true, args: ['--no-warm'] });
  });
  after(() => server.stop());
  afterEach(stopServers);

  for (const coding of ['identity', ...CODINGS]) {
    it(`sends new bytes of the same size and mtime in ${coding}, and 304 after a touch alone`, async () => {
      const name = `${coding}.txt`;
      const get = (headers) => server.get(`/${name}`, accepting(coding, headers));
      create(name, text(4000, `old ${coding}`));
      // After a hit, the hash is trusted and the best variant is in memory.
      const [hits, warmed] = [await server.outcomes('hit'), coding === 'identity' ? 'gzip' : coding];
      await until(
        async () =>
          (await server.get(`/${name}`, accepting(warmed))) && (await server.outcomes('hit')) > hits,
      );
      const old = await get();

      rewrite(name, text(4000, 'new'));
      const fresh = await get({ 'if-none-match': old.headers.etag });
      expect(fresh).to.deep.include({ status: 200, body: text(4000, 'new') });
      expect((await get({ 'if-modified-since': old.headers['last-modified'] })).status).to.equal(200);

      utimesSync(join(root, name), 2e9, 2e9);
      expect((await get({ 'if-none-match': fresh.headers.etag })).status).to.equal(304);
    });
  }

  it('keeps up with rewrites that come faster than the clock ticks', async () => {
    create('busy.txt', text(1000, 'first'));
    for (let round = 0; round < 150; round++) {
      rewrite('busy.txt', text(1000, round));
      expect((await server.get('/busy.txt', accepting(CODINGS[round % 5] ?? ''))).body).to.deep.equal(
        text(1000, round),
      );
    }
  });

  it('notices files and index pages that come and go', async () => {
    const body = async () => String((await server.get('/dir/')).body);
    expect(await body()).to.include('404');
    create('dir/index.htm', 'second choice');
    expect(await body()).to.equal('second choice');
    create('dir/index.html', 'first choice');
    expect(await body()).to.equal('first choice');
    rmSync(join(root, 'dir'), { recursive: true });
    expect(await body()).to.include('404');
  });

  it('sends a file wholly old when it is renamed over in mid-response', async () => {
    create('video.bin', Buffer.alloc(HUGE, 'a'));
    const response = await open(server.port, '/video.bin');
    create('next.bin', Buffer.alloc(HUGE, 'b'));
    renameSync(join(root, 'next.bin'), join(root, 'video.bin'));
    expect((await buffer(response)).equals(Buffer.alloc(HUGE, 'a'))).to.equal(true);
    expect(String((await server.get('/video.bin', { range: 'bytes=0-0' })).raw)).to.equal('b');
  });

  for (const [change, act] of Object.entries({
    'rewritten in place': () => rewrite('torn.bin', Buffer.alloc(HUGE, 'b')),
    'cut short': () => create('torn.bin', 'short'),
  })) {
    it(`breaks off, never completes, a response whose file is ${change}`, async () => {
      create('torn.bin', Buffer.alloc(HUGE, 'a'));
      const response = await open(server.port, '/torn.bin');
      act();
      expect(
        await buffer(response).then(
          () => 'complete',
          (error) => error.code,
        ),
      ).to.equal('ECONNRESET');
    });
  }

  it('checks only at the interval when static.revalidate is set', async () => {
    create('lazy.txt', 'old');
    const lazy = await serve(root, {
      args: ['--no-warm'],
      settings: { static: { revalidate: '1h' } },
      fakeClock: true,
    });
    await lazy.get('/lazy.txt');
    rewrite('lazy.txt', 'new');
    await lazy.advanceClock(50 * 60_000);
    expect(String((await lazy.get('/lazy.txt')).body)).to.equal('old');
    await lazy.advanceClock(10 * 60_000);
    expect(String((await lazy.get('/lazy.txt')).body)).to.equal('new');
  });
});
