// A node that faults are done to, and that remembers whose connections they cost.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { serve } from '../support/bellows.ts';
import { folder } from '../support/folder.ts';
import { freePort, isAlive } from '../support/processes.ts';
import { until } from '../support/until.ts';

/** The client ports of the sockets that a process holds. */
function clientPortsOf(pid) {
  const inodes = readdirSync(`/proc/${pid}/fd`).map(
    (fd) => /^socket:\[(\d+)\]/.exec(readlinkSync(`/proc/${pid}/fd/${fd}`))?.[1],
  );
  const rows = readFileSync('/proc/net/tcp', 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/));
  return rows.filter((row) => inodes.includes(row[9])).map((row) => parseInt(row[2].split(':')[1], 16));
}

export class Node {
  cacheDir = folder();
  /** Each has `from` and `to`, and `ports` unless it took the whole node. */
  #deaths = [];
  #start;

  /** `optionsFor` gets the node's TLS port. */
  static async start(root, optionsFor) {
    const node = new Node();
    [node.port, node.securePort] = [await freePort(), await freePort()];
    const options = optionsFor(node.securePort);
    node.#start = async () =>
      (node.server = await serve(root, { ...options, workers: 2, port: node.port, cacheDir: node.cacheDir }));
    await node.#start();
    return node;
  }

  get lastDeath() {
    return this.#deaths.at(-1);
  }

  /** Whether the connection's own process was killed. A new one may have been on its way to that process. */
  lost({ port, openedAt, hasAnswered }, startedAt) {
    return this.#deaths.some(({ from, to, ports }) => {
      // However late the request: the client may read the dead worker's last response before it sees the close.
      if (ports?.includes(port) && openedAt <= to) return true;
      return startedAt <= to && (!ports || (!hasAnswered && openedAt > from - 1000 && openedAt <= to));
    });
  }

  async #kill(pid, death, hasRecovered) {
    this.#deaths.push(death);
    process.kill(pid, 'SIGKILL');
    await until(() => !isAlive(pid));
    await hasRecovered();
    death.to = performance.now();
  }

  async killWorker(choose) {
    await until(() => this.server.children('http').length === 2);
    const [{ pid }, from] = [choose(this.server.children('http')), performance.now()];
    // Held still, so that the list of its connections is the final one.
    process.kill(pid, 'SIGSTOP');
    const ports = await until(() => clientPortsOf(pid));
    await this.#kill(pid, { from, to: Infinity, ports }, () =>
      until(() => this.server.children('http').length === 2),
    );
  }

  async killBackground() {
    const { pid } = await until(() => this.server.children('background')[0]);
    process.kill(pid, 'SIGKILL');
    await until(() => this.server.children('background').some((child) => child.pid !== pid));
  }

  async killPrimary() {
    const children = ['http', 'background'].flatMap((role) => this.server.children(role));
    await this.#kill(this.server.pid, { from: performance.now(), to: Infinity }, async () => {
      await until(() => !children.some(({ pid }) => isAlive(pid)));
      await this.#start();
    });
  }

  async reload() {
    const { status, body } = await this.server.admin('/api/reload', {}, { method: 'POST' });
    if (status !== 200) throw new Error(`the reload failed: ${body}`);
    await until(() => this.server.children('http').length === 2);
  }
}
