import type { Socket } from 'node:net';

/**
 * Reads a connection's first bytes until `decide` returns a value, and calls `onDecided` with the bytes put back into the
 * paused socket. Closes a connection that ends first, or that takes longer than `timeout`.
 */
export function peek<T>(
  socket: Socket,
  timeout: number,
  decide: (bytes: Buffer) => T | undefined,
  onDecided: (value: T) => void,
): void {
  const close = (): void => void socket.destroy();
  const timer = setTimeout(close, timeout).unref();
  let received: Buffer = Buffer.alloc(0);
  function onData(chunk: Buffer): void {
    received = Buffer.concat([received, chunk]);
    const value = decide(received);
    if (value === undefined) return;
    clearTimeout(timer);
    socket.off('data', onData).off('end', close).pause().unshift(received);
    received = Buffer.alloc(0);
    onDecided(value);
  }
  socket
    .on('data', onData)
    .on('end', close)
    .on('error', close)
    .on('close', () => clearTimeout(timer));
}
