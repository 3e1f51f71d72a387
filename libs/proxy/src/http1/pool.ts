import { Connection } from '../connection.ts';
import type { Connector } from '../connector.ts';

export interface Waiter {
  /** The connection may not be open yet. */
  use(connection: Connection): void;
}

/** Up to `limit` connections to one upstream, and the requests that wait for one, in order. */
export class ConnectionPool {
  readonly #connector: Connector;
  readonly #limit: number;
  /** A LIFO stack: the upstream is least likely to be closing the most recently used connection. */
  readonly #idle: Connection[] = [];
  readonly #waiting = new Set<Waiter>();
  #size = 0;
  #isClosed = false;

  constructor(connector: Connector, limit: number) {
    this.#connector = connector;
    this.#limit = limit;
  }

  acquire(waiter: Waiter): void {
    const connection = this.#waiting.size === 0 ? this.#take() : undefined;
    if (connection) waiter.use(connection);
    else this.#waiting.add(waiter);
  }

  cancel(waiter: Waiter): void {
    this.#waiting.delete(waiter);
  }

  release(connection: Connection, usableFor: number): void {
    if (this.#isClosed) return connection.close();
    connection.user = undefined;
    connection.usableUntil = performance.now() + usableFor;
    this.#idle.push(connection);
    this.#serveWaiting();
  }

  /** Takes over a connection that is new, or in use from another pool. */
  adopt(connection: Connection): Connection {
    connection.onGone?.();
    this.#size++;
    connection.onGone = () => {
      const index = this.#idle.lastIndexOf(connection);
      if (index !== -1) this.#idle.splice(index, 1);
      this.#size--;
      this.#serveWaiting();
    };
    return connection;
  }

  closeExpired(): void {
    const now = performance.now();
    for (const connection of this.#idle.filter(({ usableUntil }) => usableUntil <= now)) connection.close();
  }

  /** Connections in use are closed when they are released. */
  close(): void {
    this.#isClosed = true;
    for (const connection of this.#idle.splice(0)) connection.close();
  }

  #take(): Connection | undefined {
    for (let connection; (connection = this.#idle.pop());) {
      if (connection.usableUntil > performance.now() && !connection.socket.destroyed && connection.isCurrent)
        return connection;
      connection.onGone = undefined;
      connection.close();
      this.#size--;
    }
    return this.#size < this.#limit ? this.adopt(new Connection(this.#connector)) : undefined;
  }

  #serveWaiting(): void {
    if (this.#waiting.size === 0) return;
    for (const waiter of this.#waiting) {
      const connection = this.#take();
      if (!connection) return;
      this.#waiting.delete(waiter);
      waiter.use(connection);
    }
  }
}
