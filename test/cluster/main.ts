// `npm run cluster [-- DIR]`: the shape of deploy/compose.yaml, as local processes.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream';
import { CHECKOUT, serve, stopServers, worker } from '../support/bellows.ts';
import { requirePrograms } from '../support/programs.ts';
import { startRedis, stopRedis } from '../support/redis.ts';

requirePrograms({ 'redis-server': 'redis-server' });
const signalled = new Promise((done) => process.on('SIGINT', done).on('SIGTERM', done));
const root = resolve(process.env.INIT_CWD ?? '.', process.argv[2] ?? join(CHECKOUT, 'example'));

const { url } = await startRedis();
const hand = await worker(url);
const nodes = await Promise.all([0, 1].map(() => serve(root, { args: ['--redis', url] })));

let turn = 0;
const balancer = createServer({ allowHalfOpen: true }, (client) => {
  const node = connect({ host: '127.0.0.1', port: nodes[turn++ % nodes.length].port, allowHalfOpen: true });
  pipeline(client, node, client, () => {});
});
await once(balancer.listen(Number(process.env.PORT ?? 8080), '127.0.0.1'), 'listening');

const at = (port) => `http://127.0.0.1:${port}`;
console.log(`redis     ${url}\nworker    admin ${at(hand.adminPort)}`);
for (const { port, adminPort } of nodes) console.log(`node      ${at(port)}, admin ${at(adminPort)}`);
console.log(`balancer  ${at(balancer.address().port)}\n\nServing ${root}. Ctrl-C stops everything.`);

await signalled;
await stopServers();
await stopRedis();
process.exit();
