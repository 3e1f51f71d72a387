import { expect } from 'chai';
import { run, stopServers, worker } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { pages } from '../support/data.ts';
import { folder } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { startCluster, startRedis, startSentinel, stopRedis } from '../support/redis.ts';
import { until } from '../support/until.ts';

const warm = (url, redis) => run(['warm', folder(pages(2)), '--redis', url], { settings: { redis } });
const expectWarmed = ({ code, stdout, stderr }) =>
  expect([code, stderr, stdout.includes('8 variants built')]).to.deep.equal([0, '', true]);

describe('ways to run Redis @slow', () => {
  afterEach(() => stopServers().then(stopRedis));

  it('finds the master through Sentinel', async () => {
    const { url, master } = await startSentinel(60_000);
    expectWarmed(await warm(url));
    expect(await master.entries()).to.have.length(8);
  });

  it('uses Redis Cluster', async () => {
    const { url, nodes } = await startCluster();
    expectWarmed(await warm(url));
    expect((await Promise.all(nodes.map((node) => node.entries()))).flat()).to.have.length(8);
  });

  it('keeps the cache and the queue on separate servers', async () => {
    const [cache, queue] = [await startRedis(), await startRedis()];
    expectWarmed(await warm(`${cache.url}/3`, { queueUrl: queue.url }));
    await cache.client.select(3);
    expect([
      (await cache.entries()).length,
      await cache.client.keys('*{queue}*'),
      await queue.entries(),
    ]).to.deep.equal([8, [], []]);
  });

  it('logs in over verified TLS as a user confined to its prefix, and never shows the password', async () => {
    const [{ cert, key }, port] = [certificate(), await freePort()];
    await startRedis({
      config: [
        `tls-port ${port}`,
        `tls-cert-file ${cert}`,
        `tls-key-file ${key}`,
        `tls-ca-cert-file ${cert}`,
        'user site on >s3cr@t ~shop:* +@all',
      ],
    });
    const settings = { prefix: 'shop', tls: { ca: cert, cert, key } };
    const url = (password) => `rediss://site:${password}@localhost:${port}`;
    expectWarmed(await warm(url('s3cr%40t'), settings));

    const refusals = await Promise.all([
      warm(url('s3cr-wrong'), settings),
      warm(url('s3cr%40t'), { ...settings, tls: { cert, key } }),
      warm(`${url('s3cr%40t')}/x`),
      run(['warm', `--rdis=${url('s3cr')}`]),
      run(['warm', url('s3cr')]),
    ]);
    for (const [index, cause] of [
      'WRONGPASS',
      'self-signed',
      'database number',
      'unknown option',
      'does not exist',
    ].entries()) {
      const { code, stdout, stderr } = refusals[index];
      expect(code).to.equal(1);
      expect(stdout + stderr)
        .to.include(cause)
        .and.not.include('s3cr');
    }
  });

  it('warns of an eviction policy that endangers the queue', async () => {
    const redis = await startRedis({ config: ['maxmemory-policy allkeys-lru'] });
    const hand = await worker(redis.url);
    await until(() => hand.logs().some(({ level, msg }) => level === 'warn' && msg.includes('allkeys-lru')));
    expect((await hand.admin('/readyz')).status).to.equal(200);
    expect((await hand.stop()).code).to.equal(0);
  });
});
