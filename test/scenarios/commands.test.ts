import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { CODINGS, noise, text } from '../support/data.ts';
import { entriesIn, folder, write } from '../support/folder.ts';

const files = { 'index.html': text(9000, 1), 'app.js': text(9000, 2), 'logo.png': noise(900) };

describe('the command line', () => {
  afterEach(stopServers);

  it('warm prints the savings, after which the very first request is a hit', async () => {
    const [root, cacheDir] = [folder(files), folder()];
    const first = await run(['warm', root, '--cache-dir', cacheDir]);
    expect(first).to.include({ code: 0, stderr: '' });
    expect(first.stdout)
      .to.match(/^br +2 +18\.0 kB +[\d.]+ kB +\d\d\.\d%$/m)
      .and.include('8 variants built');

    const again = JSON.parse((await run(['warm', root, '--cache-dir', cacheDir, '--json'])).stdout);
    expect(again).to.deep.include({
      ok: true,
      files: 2,
      skipped: 1,
      variants: { total: 8, built: 0, adopted: 0, present: 8, missing: 0 },
    });

    const server = await serve(root, { cacheDir });
    for (const coding of CODINGS) {
      const responses = [
        await server.get('/', accepting(coding)),
        await server.get('/app.js', accepting(coding)),
      ];
      expect(responses[0].raw.length + responses[1].raw.length).to.equal(again.codings[coding].bytes);
    }
    expect([await server.outcomes('hit'), await server.metric('bellows_compressions_total')]).to.deep.equal([
      8, 0,
    ]);
  });

  it('warm and cache stats agree on their counts, or say why not @slow', async () => {
    const [cacheDir, page] = [folder(), text(3000)];
    const command = async (...args) => (await run([...args, '--cache-dir', cacheDir])).stdout;
    expect(await command('warm', folder({ 'old.html': text(4000) }))).not.to.include('The disk cache has');
    const root = folder({ 'a.html': page, 'copy.html': page, 'b.js': text(5000) });
    expect(await command('warm', root, '--immutable', '*.js')).to.include(
      'has 14 entries for these 12 variants: 4 fewer, since files with identical content share theirs; 4 more for earlier content or other sites; 2 more for',
    );
    const { entries, variants, codings, noGain, records } = JSON.parse(
      await command('cache', 'stats', '--json'),
    ).tiers[0];
    const listed = Object.values(codings).reduce((sum, kind) => sum + kind.entries, noGain + records);
    expect([entries, listed, variants]).to.deep.equal([14, 14, 12]);
  });

  it('cache stats, verify and purge report on the entries, and touch nothing else @slow', async () => {
    const cacheDir = folder();
    const cache = async (action) => {
      const { code, stdout } = await run(['cache', action, '--cache-dir', cacheDir, '--json']);
      return { code, ...JSON.parse(stdout).tiers[0] };
    };
    await run(['warm', folder(files), '--cache-dir', cacheDir]);
    const foreign = {
      'notes.txt': 'mine',
      'v1/notes.txt': 'mine',
      'v1/ab/notes.txt': 'mine',
      'v2/entry': 'newer',
    };
    write(cacheDir, foreign);

    const stats = await cache('stats');
    expect(stats).to.include({ code: 0, tier: 'disk', entries: 8, budget: 512e6 });
    expect(stats.codings.br.entries).to.equal(2);
    expect((await run(['cache', 'stats', '--cache-dir', cacheDir])).stdout).to.include('8 entries');
    expect(await cache('verify')).to.deep.include({ code: 0, checked: 8, damaged: [] });

    const [victim] = entriesIn(cacheDir);
    writeFileSync(victim, 'damage', { flag: 'a' });
    expect(await cache('verify')).to.deep.include({ code: 1, damaged: [victim.split('/').at(-1)] });
    expect(await cache('purge')).to.include({ code: 0, removed: 7 });
    expect(entriesIn(cacheDir)).to.deep.equal([]);
    for (const name of Object.keys(foreign)) expect(existsSync(join(cacheDir, name)), name).to.equal(true);
  });

  it('check accepts a good file, and gives file, line, key and a suggestion for a bad one', async () => {
    const cwd = folder({
      'good.yaml': 'cache:\n  size: 1.5 GiB\n',
      'bad.yaml': 'port: 80\ncache:\n  sise: 1GB\n',
    });
    expect((await run(['check', '--config', 'good.yaml'], { cwd })).stdout).to.include('good.yaml is valid');
    expect(await run(['check', '--config', 'bad.yaml'], { cwd })).to.include({
      code: 1,
      stderr: 'bellows: bad.yaml:3: cache.sise: unknown setting. Did you mean "size"?\n',
    });
  });

  it('gives one clear line for a busy port, a missing folder, a missing file or a bad flag', async () => {
    const holder = createServer().listen(0, '127.0.0.1').unref();
    await once(holder, 'listening');
    const busy = holder.address().port;
    for (const [args, message] of [
      [['serve', '--port', busy], `127.0.0.1:${busy}: the port is already in use`],
      [['serve', '--port', 0, '--admin-port', busy], 'choose another with --admin-port'],
      [['serve', '/no/such/folder'], 'the folder /no/such/folder does not exist'],
      [['warm', '/no/such/folder'], 'the folder /no/such/folder does not exist'],
      [['serve', '--config', 'gone.yaml'], 'cannot read gone.yaml: no such file'],
      [['serve', '--cache-size', 'lots'], '--cache-size: cache.size: "lots" is not a size'],
    ]) {
      const { code, stdout, stderr } = await run(args);
      expect([code, stdout]).to.deep.equal([1, '']);
      expect(stderr)
        .to.match(/^bellows: .*\n$/)
        .and.include(message);
    }
    holder.close();
  });
});
