import { connect } from 'node:net';
import { folder } from '../support/folder.ts';
import { memoryOf, withChildren } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { wireClient } from '../support/wire.ts';
import { samples } from './content.ts';
import { HEADERS } from './load.ts';
import { checkTarget, printTable } from './report.ts';
import { bellows } from './servers.ts';

const IDLE_CONNECTIONS = 10_000;
const REQUEST = ['GET /page.html HTTP/1.1', 'Host: 127.0.0.1', ...HEADERS, '', ''].join('\r\n');

/** The resident memory of a one-worker node: idle, and then with connections that have each made a request. */
export async function benchMemory() {
  const server = await bellows(folder(samples()));
  await server.afterJobs(8);
  await until(() => server.children('background').length === 0);
  const idle = memoryOf(withChildren(server.pid));

  const sockets = [];
  while (sockets.length < IDLE_CONNECTIONS) {
    sockets.push(connect(server.port, '127.0.0.1'));
    const { status } = await wireClient(server.port, sockets.at(-1)).ask(REQUEST);
    if (status !== 200) throw new Error(`Connection ${sockets.length} got ${status}`);
  }
  const added = memoryOf(withChildren(server.pid)) - idle;
  if (sockets.some((socket) => socket.readableEnded)) throw new Error('A connection was closed');
  for (const socket of sockets) socket.destroy();
  await server.stop();

  printTable('Memory, in MB', [
    ['idle', `added by ${IDLE_CONNECTIONS} idle connections`],
    [Math.round(idle), Math.round(added)],
  ]);
  checkTarget('MB of an idle node', idle, { atMost: 150 });
  checkTarget('MB for the idle connections', added, { atMost: 100 });
}
