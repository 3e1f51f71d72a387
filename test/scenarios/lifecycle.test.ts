import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { Agent } from 'node:http';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect } from 'chai';
import { attach, serve, start, stopServers } from '../support/bellows.ts';
import { accepting, open } from '../support/client.ts';
import { text } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { childrenOf, isAlive } from '../support/processes.ts';
import { until } from '../support/until.ts';

const BIG = 40_000_000;

/** A module that keeps a process from starting for as long as this file exists. */
const waitingFor = (path) =>
  `data:text/javascript,${encodeURIComponent(`
    import { existsSync } from 'node:fs';
    import { setTimeout as delay } from 'node:timers/promises';
    while (existsSync(${JSON.stringify(path)})) await delay(10);
  `)}`;

describe('the processes', () => {
  let root;
  before(() => (root = folder({ 'a.txt': text(3000), 'big.bin': Buffer.alloc(BIG) })));
  afterEach(stopServers);

  it('serves health on the admin port only', async () => {
    const server = await serve(root, { workers: 3 });
    expect(server.children('http')).to.have.length(3);
    for (const path of ['/healthz', '/readyz', '/metrics']) {
      expect([(await server.admin(path)).status, (await server.get(path)).status]).to.deep.equal([200, 404]);
    }
  });

  it('replaces a dead worker on the same port, waiting longer each time, and keeps its counts @slow', async () => {
    const locks = folder();
    const server = await serve(root, { args: ['--no-warm'], preload: waitingFor(join(locks, 'start')) });
    await server.get('/a.txt');
    expect(await server.metric('bellows_requests_total')).to.equal(1);
    for (let death = 0; death < 3; death++) {
      const [{ pid }] = server.children('http');
      write(locks, { start: '' });
      process.kill(pid, 'SIGKILL');
      await until(async () => (await server.admin('/readyz')).status === 503);
      rmSync(join(locks, 'start'));
      await until(async () => (await server.admin('/readyz')).status === 200);
    }
    expect((await server.get('/a.txt')).status).to.equal(200);
    expect(await server.metric('bellows_requests_total')).to.equal(2);
    expect(server.output.stdout.match(/(?<=another in )\d+/g)).to.deep.equal(['100', '200', '400']);
  });

  it('serves while the background process is stuck or dead, and replaces it @slow', async () => {
    const server = await serve(root, { args: ['--no-warm'] });
    const [{ pid }] = server.children('background');
    process.kill(pid, 'SIGSTOP');
    expect((await server.get('/a.txt', accepting('br'))).coding).to.equal('br');
    expect(await server.outcomes('quick')).to.equal(1);
    process.kill(pid, 'SIGKILL');
    await until(
      async () => (await server.get('/a.txt', accepting('br'))) && (await server.outcomes('hit')) > 0,
    );
  });

  it('on SIGTERM finishes open responses, closes idle connections, and exits with 0', async () => {
    const server = await serve(root, { settings: { limits: { drainTimeout: '5m' } } });
    const children = childrenOf(server.pid);
    await server.get('/a.txt', {}, { agent: new Agent({ keepAlive: true }) });
    const download = await open(server.port, '/big.bin');
    const ended = server.stop();
    await until(async () => (await server.admin('/readyz')).status === 503);
    // No request: node:cluster holds a connection that it was handing to the last worker until the primary exits.
    await until(() => {
      const socket = connect(server.port, '127.0.0.1');
      return once(socket, 'connect').then(
        () => void socket.destroy(),
        (error) => error.code === 'ECONNREFUSED',
      );
    });
    expect(await buffer(download)).to.have.length(BIG);
    expect((await ended).code).to.equal(0);
    expect(children.filter(({ pid }) => isAlive(pid))).to.deep.equal([]);
  });

  it('warns of nothing when every process gets the signal, as from a terminal', async () => {
    const settings = { limits: { drainTimeout: '5m' }, background: { idleTimeout: 'off' } };
    const server = await serve(root, { settings });
    const [background] = server.children('background');
    const download = await open(server.port, '/big.bin');
    const ended = server.stop();
    await until(async () => (await server.admin('/readyz')).status === 503);
    for (const { pid } of childrenOf(server.pid)) process.kill(pid, 'SIGTERM');
    await until(() => !isAlive(background.pid));
    expect(await buffer(download)).to.have.length(BIG);
    expect((await ended).code).to.equal(0);
    expect(server.logs().filter(({ msg }) => msg.includes('Starting another'))).to.deep.equal([]);
  });

  it('cuts a response that outlasts the drain deadline', async () => {
    const server = await serve(root, { settings: { limits: { drainTimeout: '200ms' } } });
    const download = await open(server.port, '/big.bin');
    expect((await server.stop()).code).to.equal(0);
    expect(await buffer(download).catch((error) => error.code)).to.equal('ECONNRESET');
  });

  it('leaves no orphan when the primary is killed in the middle of a long compression', async () => {
    const server = await serve(folder({ 'slow.txt': text(15_000_000) }), { workers: 2 });
    await until(async () => (await server.metric('bellows_queue_jobs', { state: 'active' })) > 0);
    const children = childrenOf(server.pid);
    expect(children).to.have.length(3);
    process.kill(server.pid, 'SIGKILL');
    await until(() => children.every(({ pid }) => !isAlive(pid)), 5000);
  });

  it('warns and takes a free admin port when the default one is busy', async () => {
    const holder = createServer().listen(9080, '127.0.0.1');
    // If something else holds the port already, that serves as well.
    await once(holder, 'listening').catch(() => {});
    const server = await attach(start(['serve', root, '--port', 0, '--workers', 1]));
    try {
      expect(server.output.stdout).to.include(`The admin port 9080 is busy. Using ${server.adminPort}.`);
      expect((await server.admin('/healthz')).status).to.equal(200);
    } finally {
      holder.close();
      await server.stop();
    }
  });
});
