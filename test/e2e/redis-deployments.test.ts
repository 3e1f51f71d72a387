// Redis as hosting providers run it: full, old, behind a moving address, or behind a router that reads SNI.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { TLSSocket } from 'node:tls';
import { expect } from 'chai';
import { run, serve, stopServers, worker } from '../support/bellows.ts';
import { certificate } from '../support/certificate.ts';
import { accepting } from '../support/client.ts';
import { condaProgram } from '../support/conda.ts';
import { pages, text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { startRedis, stopRedis } from '../support/redis.ts';
import { relay } from '../support/relay.ts';
import { until } from '../support/until.ts';

const routers = [];

/** Passes each new connection to the port in `to`. It ends any TLS, and lists the server names it was sent. */
async function router(to, pem) {
  const server = createServer(async (socket) => {
    await once(socket, 'readable').catch(() => {});
    const first = socket.read();
    if (!first) return socket.destroy();
    socket.unshift(first);
    const isTls = first[0] === 0x16;
    const client = isTls ? new TLSSocket(socket, { isServer: true, ...pem }) : socket;
    client.on('secure', () => made.names.push(client.servername));
    const redis = connect(made.to, '127.0.0.1');
    relay(client, redis);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  routers.push(server);
  const made = { to, port: server.address().port, names: [] };
  return made;
}

const warm = (url, redis) => run(['warm', folder(pages(2)), '--redis', url], { settings: { redis } });

describe('Redis in the field', () => {
  afterEach(async () => {
    await stopServers().then(stopRedis);
    for (const server of routers.splice(0)) server.close();
  });

  it('is asked seldom while it is full, and used again once it has room', async () => {
    const redis = await startRedis({ config: ['maxmemory 1'] });
    const jobs = await worker(redis.url);
    await until(() => jobs.logs().some(({ msg }) => msg.includes('Redis is full')));
    const refused = async () =>
      Number(/errorstat_OOM:count=(\d+)/.exec(await redis.client.info('errorstats'))[1]);
    const [before, start] = [await refused(), performance.now()];
    await delay(2000);
    expect((await refused()) - before).to.be.below((performance.now() - start) / 20);

    await redis.client.config('SET', 'maxmemory', '0');
    const settings = { background: { enabled: false } };
    await serve(folder(pages(1)), { args: ['--redis', redis.url], settings });
    await until(async () => (await redis.entries()).length === 4);
    expect(await jobs.compressions('background')).to.equal(4);
  });

  it('is left for the new primary when version 6.2 turns replica', async () => {
    const program = condaProgram('redis-server=6.2', 'redis-server');
    const [old, next] = [await startRedis({ program }), await startRedis({ program })];
    const address = await router(old.port);
    const root = folder(pages(1));
    const server = await serve(root, { args: ['--redis', `redis://127.0.0.1:${address.port}`] });
    await until(async () => (await old.entries()).length === 4);

    address.to = next.port;
    await old.client.replicaof('127.0.0.1', next.port);
    write(root, { 'new.html': text(5000, 'new') });
    await until(async () => {
      expect((await server.get('/new.html', accepting('br'))).status).to.equal(200);
      return (await next.entries()).length > 0;
    }, 60_000);
  });

  it('is not used at all under a database number that it lacks', async () => {
    const redis = await startRedis();
    const { code, stdout, stderr } = await warm(`${redis.url}/16`);
    expect(stdout + stderr).to.include('database 16');
    expect(code).to.equal(1);
    const server = await serve(folder(pages(1)), { args: ['--redis', `${redis.url}/16`] });
    await server.afterJobs(4);
    expect(server.output.stdout).to.include('database 16');
    expect(await redis.client.keys('*')).to.deep.equal([]);
  });

  describe('over TLS', () => {
    const { cert, pem } = certificate();
    async function expectNamed(url, ...fronts) {
      const { code, stderr } = await warm(url, { tls: { ca: cert } });
      expect([code, stderr]).to.deep.equal([0, '']);
      for (const { names } of fronts) expect([...new Set(names)]).to.deep.equal(['localhost']);
    }

    it("gets the server's name at each node of a Cluster", async () => {
      const port = await freePort();
      const [seed, announced] = [await router(port, pem), await router(port, pem)];
      const config = [
        'cluster-enabled yes',
        `cluster-port ${await freePort()}`,
        'cluster-announce-ip 127.0.0.1',
        `cluster-announce-port ${announced.port}`,
      ];
      const { client } = await startRedis({ port, config });
      await client.call('cluster', 'addslotsrange', 0, 16383);
      await until(async () => (await client.cluster('INFO')).includes('cluster_state:ok'));
      await expectNamed(`rediss+cluster://localhost:${seed.port}`, seed, announced);
    });

    it("gets the server's name at a Sentinel and at its master", async () => {
      const master = await router((await startRedis()).port, pem);
      const config = [`sentinel monitor main 127.0.0.1 ${master.port} 1`];
      const sentinel = await router((await startRedis({ args: ['--sentinel'], config })).port, pem);
      await expectNamed(`rediss+sentinel://localhost:${sentinel.port}/main`, sentinel, master);
    });
  });
});
