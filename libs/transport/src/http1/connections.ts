import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Config } from '@bellows/config';
import { Connection } from './connection.ts';

/** Node keeps up to this many unused parsers, so freeing fewer saves no memory. */
const CROWDED = 1000;
/** In a burst of new connections, `onCrowded` is called after each this many. */
const GROWTH_STEP = 500;

/**
 * The open HTTP/1 connections, and their timeouts. One sweep does the work of Node's timers, which
 * are set and cleared for every request, and cannot tell a quiet stream from a client that reads nothing.
 */
export class Connections {
  /** Called at each sweep while there are many connections, and as their number grows. */
  onCrowded: (() => void) | undefined;
  readonly #all = new Map<Duplex, Connection>();
  readonly #timer: NodeJS.Timeout;
  #sizeAtLastCheck = 0;

  constructor(limits: Config['limits']) {
    const sweep = (): void => {
      const now = performance.now();
      for (const [socket, connection] of this.#all) if (connection.hasTimedOut(limits, now)) socket.destroy();
      this.#checkCrowding();
    };
    this.#timer = setInterval(sweep, Math.min(1000, limits.sendTimeout / 4, limits.idleTimeout / 4)).unref();
  }

  get size(): number {
    return this.#all.size;
  }

  add(socket: Socket): Connection {
    const connection = new Connection(socket);
    this.#all.set(socket, connection);
    socket.on('close', () => this.#all.delete(socket));
    if (this.#all.size >= this.#sizeAtLastCheck + GROWTH_STEP) this.#checkCrowding();
    return connection;
  }

  get(socket: Duplex): Connection | undefined {
    return this.#all.get(socket);
  }

  close(which: 'idle' | 'all'): void {
    for (const [socket, connection] of this.#all)
      if (which === 'all' || connection.isAnswered) socket.destroy();
  }

  stopTimeouts(): void {
    clearInterval(this.#timer);
  }

  #checkCrowding(): void {
    this.#sizeAtLastCheck = this.#all.size;
    if (this.#all.size >= CROWDED) this.onCrowded?.();
  }
}
