// Writes a whole response straight to a socket.
import type { Socket } from 'node:net';

/** A response up to this size is copied into one buffer, which costs less than a gathered write. */
const COPY_LIMIT = 16 * 1024;

let scratch = Buffer.allocUnsafeSlow(COPY_LIMIT);
let dateLine = '';
let dateSecond = 0;

function currentDateLine(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== dateSecond) [dateSecond, dateLine] = [second, `Date: ${new Date().toUTCString()}\r\n`];
  return dateLine;
}

/** Completes `head` with the lines that `node:http` would add. */
export function writeResponse(
  socket: Socket,
  head: string,
  hasDate: boolean,
  keepAlive: boolean,
  body: Buffer | undefined,
): void {
  const date = hasDate ? '' : currentDateLine();
  const end = keepAlive ? 'Connection: keep-alive\r\n\r\n' : 'Connection: close\r\n\r\n';
  if (!body?.length) return void socket.write(head + date + end, 'latin1');

  const start = head.length + date.length + end.length;
  if (start + body.length > COPY_LIMIT || 'encrypted' in socket) {
    socket.cork();
    socket.write(head + date + end, 'latin1');
    socket.write(body);
    return socket.uncork();
  }
  scratch.write(head + date + end, 0, start, 'latin1');
  scratch.set(body, start);
  socket.write(scratch.subarray(0, start + body.length));
  // The socket keeps the buffer until the kernel has taken all of it.
  if (socket.writableLength > 0) scratch = Buffer.allocUnsafeSlow(COPY_LIMIT);
}
