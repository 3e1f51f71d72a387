import { expect } from 'chai';
import { sha256 } from '@bellows/files';
import { Queue } from 'bullmq';
import { run, serve, stopServers, worker } from '../support/bellows.ts';
import { accepting } from '../support/client.ts';
import { pages, text } from '../support/data.ts';
import { entriesIn, folder } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { until } from '../support/until.ts';

const stored = (redis, count) => until(async () => (await redis.entries()).length === count);

describe('Redis at fault @slow', () => {
  afterEach(() => stopServers().then(stopRedis));

  it('works alone while Redis is absent, shares once it starts, and again after a flush', async () => {
    const [port, files] = [await freePort(), pages(2)];
    const server = await serve(folder(files), { args: ['--redis', `redis://127.0.0.1:${port}`] });
    expect(await server.get('/0.html', accepting('br'))).to.deep.include({
      coding: 'br',
      body: files['0.html'],
    });
    await server.afterJobs(8);
    expect(server.output.stdout).to.include('ECONNREFUSED');
    const redis = await startRedis({ port });
    await stored(redis, 8);
    await redis.client.flushall();
    await stored(redis, 8);
    expect([await server.compressions('background'), await server.metric('bellows_redis_up')]).to.deep.equal([
      8, 2,
    ]);
  });

  it('stops asking a Redis that hangs after one late answer', async () => {
    const [redis, files] = [await startRedis(), pages(20)];
    const server = await serve(folder(files), {
      args: ['--redis', redis.url, '--no-warm'],
      settings: { redis: { backgroundTimeout: '10m' } },
      env: { BELLOWS_REDIS_TIMEOUT: undefined },
      fakeClock: true,
    });
    redis.pause();
    for (const [name, body] of Object.entries(files))
      expect(await server.get(`/${name}`, accepting('br'))).to.deep.include({ coding: 'br', body });
    // One fault in the HTTP worker at most: the background's are counted only after its own deadline.
    expect(await server.metric('bellows_cache_faults_total', { tier: 'redis' })).to.be.at.most(1);
    await until(async () => {
      await server.advanceClock(10 * 60_000);
      return server.metric('bellows_jobs_total');
    });
    await server.afterJobs(20);
    redis.resume();
    for (const name of Object.keys(files)) await server.get(`/${name}`, accepting('br'));
    await until(
      async () => (await server.get('/0.html', accepting('br'))) && (await redis.entries()).length > 0,
    );
  });

  it('works alone while Redis is full', async () => {
    const redis = await startRedis({ config: ['maxmemory 1'] });
    const server = await serve(folder(pages(2)), { args: ['--redis', redis.url] });
    await until(() => entriesIn(server.cacheDir).length === 8);
    expect(server.output.stdout).to.include('OOM');
    await redis.client.config('SET', 'maxmemory', 0);
    await stored(redis, 8);
  });

  it('drops and counts a damaged entry, and builds it again', async () => {
    const [redis, files] = [await startRedis(), pages(1)];
    const root = folder(files);
    await run(['warm', root, '--redis', redis.url]);
    const name = (await redis.entries()).find((key) => key.includes('-br-'));
    await redis.client.setrange(name, 100, 'damage');
    const server = await serve(root, { args: ['--redis', redis.url, '--no-warm'] });
    expect((await server.get('/0.html', accepting('br'))).body).to.deep.equal(files['0.html']);
    expect(
      await server.metric('bellows_cache_faults_total', { tier: 'redis', fault: 'damaged' }),
    ).to.be.at.least(1);
    await until(() => entriesIn(server.cacheDir).length === 1);
    expect((await run(['cache', 'verify', '--redis', redis.url])).code).to.equal(0);
  });

  it('drops malformed jobs, and keeps one that always fails in view', async () => {
    const redis = await startRedis();
    const queue = new Queue('v1', { connection: redis.client, prefix: 'bellows:{queue}' });
    const source = text(5000);
    // Format 1 of a job. gzip has no level 22, so every try fails.
    const job = { hash: sha256(source), size: source.length, coding: 'gzip', level: 22 };
    const id = `${job.hash}-gzip-22`;
    await redis.client.set(`bellows:{queue}:v1-sources:${id}`, source);
    await queue.add('compress', job, { jobId: id, attempts: 2 });
    await queue.add('compress', { path: '/etc/passwd' }, { jobId: 'a' });
    await queue.add('compress', job, { jobId: 'b' });
    await redis.client.hset('bellows:{queue}:v1:b', 'data', '{not json');
    await queue.close();

    const hand = await worker(redis.url);
    await until(async () => (await hand.metric('bellows_queue_jobs', { state: 'failed' })) === 1);
    await until(async () => (await hand.metric('bellows_jobs_total', { result: 'malformed' })) === 2);
    expect(await hand.metric('bellows_jobs_total', { result: 'failed' })).to.equal(2);
    expect((await run(['cache', 'stats', '--redis', redis.url])).stdout)
      .to.include('1 failed')
      .and.include(id);
    expect((await run(['cache', 'purge', '--redis', redis.url])).stdout).to.include('removed 1 failed job');
  });
});
