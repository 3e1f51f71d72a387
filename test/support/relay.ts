import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Carries bytes both ways, until either socket closes. */
export function relay(one, other) {
  for (const [from, to] of [
    [one, other],
    [other, one],
  ])
    from
      .on('error', () => {})
      .on('close', () => to.destroy())
      .pipe(to);
}

/** A port that leads to another on loopback, until it is cut. */
export async function breakableLink(to) {
  const sockets = new Set();
  let isCut = false;
  const server = createServer((client) => {
    if (isCut) return void client.destroy();
    sockets.add(client.on('close', () => sockets.delete(client)));
    relay(client, connect(to, '127.0.0.1'));
  }).unref();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => ((isCut = true), sockets.forEach((socket) => socket.destroy()));
  return {
    port: server.address().port,
    cut,
    mend: () => (isCut = false),
    close: () => (cut(), server.close()),
  };
}
