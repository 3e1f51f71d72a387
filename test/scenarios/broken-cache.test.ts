import { copyFileSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { COMMAND, run, serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { CODINGS, text } from '../support/data.ts';
import { entriesIn, filesIn, folder } from '../support/folder.ts';
import { until } from '../support/until.ts';

const files = { 'small.js': text(8000), 'streamed.js': text(80_000) };
const settings = { cache: { memoryEntry: '10kB' } };

async function expectAllRight(server) {
  for (const [name, body] of Object.entries(files)) {
    for (const coding of CODINGS) {
      expect(await server.get(`/${name}`, accepting(coding))).to.deep.include({ status: 200, coding, body });
    }
  }
}

const warningsWith = (server, words) => server.logs().filter(({ msg }) => msg.includes(words));

describe('a broken cache', () => {
  afterEach(stopServers);

  it('serves past damaged entries, says so once, and rebuilds them @slow', async () => {
    const [root, cacheDir] = [folder(files), folder()];
    await run(['warm', root, '--cache-dir', cacheDir]);
    const entries = entriesIn(cacheDir);
    const originals = entries.map((path) => readFileSync(path));
    const flipLastByte = (path, bytes) =>
      writeFileSync(path, Buffer.concat([bytes.subarray(0, -1), Buffer.from([~bytes.at(-1)])]));
    const damages = [
      flipLastByte,
      (path) => truncateSync(path, 64),
      (path) => truncateSync(path, 500),
      (path, _, other) => copyFileSync(other, path),
    ];
    entries
      .toReversed()
      .forEach((path, n) => damages[n % 4](path, readFileSync(path), join(root, 'small.js')));

    const server = await serve(root, { cacheDir, settings, workers: 2, args: ['--no-warm'] });
    await expectAllRight(server);
    await server.afterJobs(8);
    expect(entries.map((path) => readFileSync(path))).to.deep.equal(originals);
    expect(await server.metric('bellows_cache_faults_total', { fault: 'damaged' })).to.be.at.least(8);
    expect(warningsWith(server, 'damaged')).to.have.length(1);
  });

  it('carries on when the whole directory is deleted, and fills it again', async () => {
    const server = await serve(folder(files), { settings });
    await server.afterJobs(8);
    await server.get('/streamed.js', accepting('br'));
    rmSync(server.cacheDir, { recursive: true });
    await expectAllRight(server);
    await until(() => entriesIn(server.cacheDir).length === 8);
  });

  for (const [state, options] of Object.entries({
    'cannot be created': () => ({ cacheDir: join(folder({ file: '' }), 'file/cache') }),
    // Every write past the first block fails, as on a disk that fills up.
    'runs out of space': () => ({ command: ['sh', '-c', 'ulimit -f 1 && exec "$@"', 'sh', ...COMMAND] }),
  })) {
    it(`still compresses, quickly, when the directory ${state}, and says so once`, async () => {
      const server = await serve(folder(files), { workers: 2, ...options() });
      await until(() => warningsWith(server, 'cannot be written').length > 0);
      await expectAllRight(server);
      await expectAllRight(server);
      expect(warningsWith(server, 'cannot be written')).to.have.length(1);
      expect(await server.outcomes('quick')).to.equal(16);
      expect((await server.admin('/readyz')).status).to.equal(200);
    });
  }

  it('fails `bellows warm` with the cause, and leaves no partial file @slow', async () => {
    const cacheDir = folder();
    const command = ['sh', '-c', 'ulimit -f 1 && exec "$@"', 'sh', ...COMMAND];
    const { code, stderr } = await run(['warm', folder(files), '--cache-dir', cacheDir], { command });
    expect(code).to.equal(1);
    expect(stderr).to.include('file too large').and.include('8 variants are not stored');
    expect(filesIn(cacheDir)).to.deep.equal([]);
  });
});
