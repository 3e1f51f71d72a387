import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { connectSharedStores } from '@bellows/engine';
import { run, serve, stopServers } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { noise, text } from '../support/data.ts';
import { announced, designedPage, designedPages, holding } from '../support/dictionaries.ts';
import { closeEngines, engineWith } from '../support/engine.ts';
import { filesIn, folder } from '../support/folder.ts';
import { configWith, fakeClock, recordingTelemetry } from '../support/in-process.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { until } from '../support/until.ts';
import { answering, stopUpstreams, upstream } from '../support/upstream.ts';

const CHUNK = '/assets/chunk-Cq4xT7bN.js';
const script = text(20_000);
const SITE = { [CHUNK]: script, '/assets/logo-CHdo91hT.png': noise(2000), ...designedPages(8) };
const ALL = ['--immutable', 'auto', '--retain', '7d', '--site-dictionary'];

describe('deploys @slow', () => {
  afterEach(() => stopServers().then(stopRedis).then(stopUpstreams));
  const statusOn = async (node, path = CHUNK) => (await node.get(path)).status;

  it('serves what another node has, asks Redis little for what none has, and obeys a purge', async () => {
    const redis = await startRedis();
    const args = ['--redis', redis.url, '--immutable', 'auto', '--retain', '7d', '--no-warm'];
    const [a, b] = await Promise.all([serve(folder(SITE), { args }), serve(folder(), { args, workers: 2 })]);
    await until(async () => (await redis.entries()).filter((key) => key.endsWith('-retained')).length === 2);
    expect(await statusOn(b)).to.equal(200);
    const etagOn = async (node) => (await node.get(CHUNK, accepting('br'))).headers.etag;
    await until(async () => (await etagOn(a)) === (await etagOn(b)));
    expect((await run(['explain', CHUNK, '--admin-port', b.adminPort])).stdout).to.include(
      '`retain` has kept it',
    );

    const monitor = await redis.client.monitor();
    let lookups = 0;
    monitor.on('monitor', (_, [command, key]) => (lookups += command === 'get' && key.endsWith('-retained')));
    const startedAt = performance.now();
    for (let count = 0; count < 100; count++)
      expect(await statusOn(b, '/assets/none-Zq4xT7bN.js')).to.equal(404);
    await until(() => lookups > 0);
    expect(lookups).to.be.at.most(2 * Math.ceil((performance.now() - startedAt) / 2000));
    monitor.disconnect();

    await run(['cache', 'purge', '--url', `https://example.com${CHUNK}`, '--redis', redis.url]);
    for (let count = 0; count < 10; count++) expect(await statusOn(b)).to.equal(404);
    expect([await statusOn(a), await statusOn(b, '/assets/logo-CHdo91hT.png')]).to.deep.equal([200, 200]);

    await redis.client.flushall();
    await until(async () => (await statusOn(b)) === 200);
  });

  it('serves from its own disk while Redis is down', async () => {
    const [redis, root] = [await startRedis(), folder(SITE)];
    const args = ['--redis', redis.url, '--retain', '7d', '--cache-dir', folder()];
    await run(['warm', root, ...args]);
    rmSync(join(root, CHUNK));
    const node = await serve(root, { args: [...args, '--immutable', 'auto'] });
    expect(await statusOn(node, '/assets/none-Zq4xT7bN.js')).to.equal(404);
    await redis.kill();
    expect((await node.get(CHUNK, accepting('br'))).body).to.deep.equal(script);
  });

  it('waits for a Redis that stalls, but only in the first second', async () => {
    const redis = await startRedis();
    await run(['warm', folder(SITE), '--redis', redis.url, '--retain', '7d']);
    const settings = {
      root: folder(),
      static: { immutable: ['auto'] },
      retain: '7d',
      redis: { url: redis.url },
    };
    const [shared, clock] = [
      await connectSharedStores(configWith(settings), recordingTelemetry()),
      fakeClock(Date.now()),
    ];
    const { get, services } = engineWith(settings, { ...shared, clock });
    const duringStall = async (path, end) => {
      await until(
        async () => (
          await services.responses.purges.catchUp(),
          services.responses.purges.isCurrent && shared.redis.isUp
        ),
      );
      redis.pause();
      const answer = get(path);
      await until(() => !shared.redis.isUp);
      return end(answer).then(({ status }) => status);
    };
    try {
      expect(await duringStall(CHUNK, (answer) => (redis.resume(), answer))).to.equal(200);
      const runOut = (answer) => until(() => (clock.advance(1000), Promise.race([answer, undefined])));
      expect(await duringStall('/assets/logo-CHdo91hT.png', runOut)).to.equal(404);
    } finally {
      shared.redis.close();
      await closeEngines();
    }
  });

  it("withdraws an application's dictionary at a purge from elsewhere, and for a new rule, with no traffic", async () => {
    const [redis, secret] = [await startRedis(), String(text(1500, 'secret'))];
    let extra = secret;
    const app = await upstream((request, response) =>
      answering(designedPage(request.url, 'first', extra))(request, response),
    );
    const args = ['--redis', redis.url, '--site-dictionary', '--upstream', app.url];
    const train = async (node, start) => {
      for (let count = 0; count < 8; count++) await node.get(start + count);
      return until(async () => announced(await node.get(`${start}0`)));
    };
    const isGone = (node) =>
      until(() => !filesIn(node.cacheDir).some((path) => path.endsWith('-dictionary')));
    const node = await serve(undefined, { args });
    const first = await train(node, '/old/');
    expect(String((await node.get(first)).body)).to.include(secret);

    extra = '';
    await run(['cache', 'purge', '--redis', redis.url]);
    await isGone(node);
    await until(async () => (await statusOn(node, first)) === 404);
    const second = await train(node, '/staff/');
    expect(String((await node.get(second)).body))
      .to.include('<nav>')
      .and.not.include(secret.slice(500, 540));

    await node.stop();
    const settings = { rules: [{ path: '/staff', require: 'none' }] };
    const next = await serve(undefined, { args, settings, cacheDir: node.cacheDir });
    await isGone(next);
    expect(await statusOn(next, second)).to.equal(404);
  });

  it('has warm say what it built, so that a node builds nothing', async () => {
    const [cacheDir, root] = [folder(), folder({ ...SITE, '/assets/film-CHdo91hT.mp4': noise(60_000) })];
    const settings = { compression: { largeSize: '50kB' } };
    const warm = (...args) =>
      run(['warm', root, '--cache-dir', cacheDir, ...ALL.slice(2), ...args], { settings });
    const { code, stdout } = await warm();
    expect(code).to.equal(0);
    expect(stdout)
      .to.match(/^Site dictionary \w{12} built: .* smaller with it\.\n16 deltas of pages against it/m)
      .and.include('2 immutable files retained, 22.0 kB in all.')
      .and.include('Not retained: 1 file, such as /assets/film-CHdo91hT.mp4: over compression.largeSize');
    const [{ status, hash }] = JSON.parse((await warm('--json')).stdout).siteDictionaries;
    expect(status).to.equal('unchanged');
    expect((await run(['cache', 'verify', '--cache-dir', cacheDir])).code).to.equal(0);

    const node = await serve(root, { args: ALL, cacheDir, settings });
    const path = announced(await node.get('/0.html', accepting('br')));
    expect(path).to.equal(`/_bellows/dictionary/${hash}`);
    const asked = holding((await node.get(path)).body, 'br, dcb');
    expect([(await node.get('/1.html', asked)).coding, await node.compressions('background')]).to.deep.equal([
      'dcb',
      0,
    ]);

    await run(['cache', 'purge', '--cache-dir', cacheDir]);
    await until(
      async () => (await statusOn(node, path)) === 200 && announced(await node.get('/0.html')) === path,
    );
  });

  it('has warm say why it built nothing, and fail if retained files do not fit', async () => {
    const { stdout } = await run(['warm', folder({ 'app.js': script }), '--site-dictionary']);
    expect(stdout)
      .to.include('No deltas: no compressible file is immutable')
      .and.include('No site dictionary: it takes 6');
    const images = Object.fromEntries([1, 2, 3].map((n) => [`assets/${n}-CHdo91hT.png`, noise(50_000, n)]));
    const { code, stderr } = await run(['warm', folder(images), '--retain', '1d', '--cache-size', '100kB']);
    expect([code, stderr.includes('it could not be retained')]).to.deep.equal([1, true]);
  });

  it('has analyze count dictionaries, deltas and retained files', async () => {
    const root = folder({ ...SITE, '/assets/film-CHdo91hT.mp4': noise(4_000_000) });
    const [plain, all] = await Promise.all(
      [[], ALL].map(async (args) => JSON.parse((await run(['analyze', root, '--json', ...args])).stdout)),
    );
    const counts = (report) =>
      ['dictionaries', 'deltas', 'siteDictionary', 'retained'].map((part) => report[part].files);
    expect([counts(plain), counts(all)]).to.deep.equal([
      [1, 1, 0, 0],
      [1, 1, 8, 3],
    ]);
    expect([plain.settings.cache.size, all.settings.cache.size]).to.deep.equal(['16MB', '42MB']);
  });

  it('suggests --immutable auto at start', async () => {
    const node = await serve(folder({ [CHUNK]: script }));
    await until(() => node.output.stdout.includes(`${CHUNK} has a hashed name. With --immutable auto`));
  });
});
