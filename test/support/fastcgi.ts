// A FastCGI server in this process, for the replies that php-fpm would never give.
import { once } from 'node:events';
import { createServer } from 'node:net';

export function record(type, content, { id = 1, padding = 0 } = {}) {
  const bytes = Buffer.from(content, 'latin1');
  return Buffer.concat([
    Buffer.of(1, type, 0, id, bytes.length >> 8, bytes.length & 0xff, padding, 0),
    bytes,
    Buffer.alloc(padding),
  ]);
}
export const stdout = (text, options) => record(6, text, options);
export const end = (status = 0) => record(3, `\0\0\0\0${String.fromCharCode(status)}\0\0\0`);
export const output = (text) => Buffer.concat([stdout(text), end()]);

/** `handler` gets the socket once a request's input has ended. It may be swapped between tests. */
export async function fastCgiServer(handler) {
  const sockets = new Set();
  const server = createServer((socket) => {
    let held = Buffer.alloc(0);
    sockets.add(socket.on('error', () => {}));
    socket.on('data', (data) => {
      held = Buffer.concat([held, data]);
      while (held.length >= 8 && held.length >= 8 + held.readUInt16BE(4)) {
        const [type, length] = [held[1], held.readUInt16BE(4)];
        held = held.subarray(8 + length);
        if (type === 5 && length === 0) app.handler(socket);
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => (server.close(), sockets.forEach((socket) => socket.destroy()));
  const app = { handler, sockets, address: `127.0.0.1:${server.address().port}`, stop };
  return app;
}
