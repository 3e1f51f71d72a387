import { expect } from 'chai';
import { run, serve, stopServers } from '../support/bellows.ts';
import { pages } from '../support/data.ts';
import { folder, write } from '../support/folder.ts';
import { descriptorCount, freePort, isAlive } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { wireClient } from '../support/wire.ts';

const root = folder(pages(1));

describe('accepting connections @slow', () => {
  afterEach(stopServers);

  it('spreads them evenly over the workers', async () => {
    const server = await serve(root, { workers: 3, args: ['--no-warm'] });
    const pids = server.children('http').map(({ pid }) => pid);
    const before = pids.map(descriptorCount);
    const clients = [];
    for (let count = 0; count < 600; count++) {
      clients.push(wireClient(server.port));
      await clients[count].ask('HEAD /0.html HTTP/1.1\r\nHost: a\r\n\r\n');
    }
    const counts = pids.map((pid, index) => descriptorCount(pid) - before[index]);
    for (const { socket } of clients) socket.destroy();
    // Six standard deviations of a random spread.
    for (const count of counts) expect(count, String(counts)).to.be.within(130, 270);
  });

  it('drops none while reloads raise and lower the number of workers', async () => {
    const cwd = folder({ 'bellows.yaml': 'workers: 1' });
    const server = await serve(root, { cwd, workers: null, args: ['--no-warm'] });
    let [isRunning, answered] = [true, 0];
    const visitors = Array.from({ length: 8 }, async () => {
      for (; isRunning; answered++) expect((await server.get('/0.html')).status).to.equal(200);
    });
    const reloads = async () => {
      for (const workers of [3, 2, 1]) {
        const old = server.children('http');
        write(cwd, { 'bellows.yaml': `workers: ${workers}` });
        process.kill(server.pid, 'SIGHUP');
        await until(() => !old.some(({ pid }) => isAlive(pid)));
        expect(server.children('http')).to.have.length(workers);
        const target = answered + 100;
        await until(() => answered > target);
      }
    };
    await Promise.all([reloads().finally(() => (isRunning = false)), ...visitors]);
  });

  it('keeps a connection waiting while a dead worker is replaced', async () => {
    const server = await serve(root, { args: ['--no-warm'] });
    const [{ pid }] = server.children('http');
    process.kill(pid, 'SIGKILL');
    await until(() => !isAlive(pid));
    expect((await server.get('/0.html')).status).to.equal(200);
  });

  it('does not share a port with a second server', async () => {
    const extra = await freePort();
    const settings = { listen: [{ port: extra }] };
    const server = await serve(root, { settings, args: ['--no-warm'] });
    for (const [port, busy] of [
      [server.port, server.port],
      [0, extra],
    ]) {
      const { code, stderr } = await run(['serve', root, '--port', port, '--admin-port', 0], { settings });
      expect(code).to.equal(1);
      expect(stderr).to.include(`:${busy}: the port is already in use`);
    }
  });
});
