// Real Redis servers on free ports.
import { Redis } from 'ioredis';
import { folder, write } from './folder.ts';
import { freePort, launch } from './processes.ts';
import { until } from './until.ts';

const live = new Set();

/** For `afterEach`. */
export const stopRedis = () => Promise.all([...live].map((server) => server.kill()));

/** `config` is lines of redis.conf. `login` is what the test's own client needs. */
export async function startRedis({
  port,
  config = [],
  args = [],
  login = {},
  program = 'redis-server',
} = {}) {
  port ??= await freePort();
  const dir = folder();
  write(dir, {
    'redis.conf': [`port ${port}`, 'bind 127.0.0.1', ...(args.length ? [] : ['save ""']), ...config].join(
      '\n',
    ),
  });
  const { child, ended, output } = launch(program, ['redis.conf', ...args], { cwd: dir });
  const client = new Redis({ port, host: '127.0.0.1', protocol: 2, retryStrategy: () => 20, ...login });
  client.on('error', () => {});
  const server = {
    port,
    client,
    url: `redis://127.0.0.1:${port}`,
    pause: () => child.kill('SIGSTOP'),
    resume: () => child.kill('SIGCONT'),
    /** The names of the variants stored. */
    entries: () => client.keys('*:{cache}:v1:e:*'),
    kill() {
      live.delete(server);
      client.disconnect();
      child.kill('SIGKILL');
      return ended;
    },
  };
  live.add(server);
  await until(() => client.status === 'ready').catch(() => {
    throw new Error(`redis-server did not start:\n${output.stdout}${output.stderr}`);
  });
  return server;
}

/** A master, its replica, and one sentinel that watches them as `main` and fails over after `downAfter` ms of silence. */
export async function startSentinel(downAfter = 1000) {
  const master = await startRedis({ config: ['repl-diskless-sync-delay 0'] });
  const replica = await startRedis({ config: [`replicaof 127.0.0.1 ${master.port}`] });
  await until(async () => (await replica.client.info('replication')).includes('master_link_status:up'));
  const sentinel = await startRedis({
    args: ['--sentinel'],
    config: [
      `sentinel monitor main 127.0.0.1 ${master.port} 1`,
      `sentinel down-after-milliseconds main ${downAfter}`,
      'sentinel failover-timeout main 2000',
    ],
  });
  await until(async () => (await sentinel.client.call('sentinel', 'replicas', 'main')).length > 0);
  return { master, replica, url: `redis+sentinel://127.0.0.1:${sentinel.port}/main` };
}

/** Three masters, with a third of the slots each. */
export async function startCluster() {
  const nodes = [];
  for (const [first, last] of [
    [0, 5460],
    [5461, 10922],
    [10923, 16383],
  ]) {
    const bus = await freePort();
    const node = await startRedis({ config: ['cluster-enabled yes', `cluster-port ${bus}`] });
    await node.client.call('cluster', 'addslotsrange', first, last);
    for (const other of nodes) await other.client.call('cluster', 'meet', '127.0.0.1', node.port, bus);
    nodes.push(node);
  }
  for (const { client } of nodes)
    await until(async () => (await client.cluster('INFO')).includes('cluster_state:ok'));
  return { nodes, url: `redis+cluster://${nodes.map(({ port }) => `127.0.0.1:${port}`).join(',')}` };
}
