// php-fpm gives each connection a whole process, and leaves further ones in its listen queue. A connection that is
// kept therefore holds others up, from this worker or from any other. So connections are kept only briefly, and only
// while that pays.
import { Connection } from '../connection.ts';
import type { Connector } from '../connector.ts';

/** In milliseconds. */
const TIMES = {
  /** The longest that a connection is idle, and the age from which it is not reused. */
  idle: 100,
  age: 250,
  /** When a new connection has had no answer for this long, it may be in the listen queue. Another then closes. */
  queued: 10,
  /** Requests wait for a kept connection only while answers come at least this often. */
  turnover: 5,
  /** A wait this long is a slow script, or a server whose processes are all taken. */
  slow: 50,
  /** How long no connection is kept: after two slow waits, and after one on a kept connection. */
  pause: 5000,
  longPause: 60_000,
};

export interface Waiter {
  /** Whether the request can be sent again, if a kept connection turns out to be closed. */
  readonly canRepeat: boolean;
  /** The connection may not be open yet. */
  use(connection: Connection): void;
}

export class FastCgiPool {
  readonly #connector: Connector;
  readonly #limit: number;
  readonly #idle: Connection[] = [];
  readonly #waiting = new Set<Waiter>();
  readonly #openedAt = new Map<Connection, number>();
  /** Connections that have not finished a request, with the time since which each has waited for its turn, oldest first. */
  readonly #unanswered = new Map<Connection, number>();
  #timer: NodeJS.Timeout | undefined;
  #answeredAt = -Infinity;
  #reusedAt = -Infinity;
  #slowAt = -Infinity;
  #pausedUntil: number;

  constructor(connector: Connector, limit: number, keepsConnections: boolean) {
    this.#connector = connector;
    this.#limit = limit;
    this.#pausedUntil = keepsConnections ? 0 : Infinity;
  }

  get isKeeping(): boolean {
    return performance.now() >= this.#pausedUntil;
  }

  acquire(waiter: Waiter): void {
    const connection = this.#waiting.size === 0 ? this.#take(waiter) : undefined;
    if (connection) return waiter.use(connection);
    this.#waiting.add(waiter);
    this.#watch();
  }

  cancel(waiter: Waiter): void {
    this.#waiting.delete(waiter);
  }

  /** Takes back a connection whose request, sent at `sentAt`, is complete. */
  release(connection: Connection, sentAt: number, isReusable: boolean): void {
    const now = performance.now();
    this.#noteAnswer(now, sentAt, !this.#unanswered.delete(connection));
    const isOld = now - (this.#openedAt.get(connection) ?? now) >= TIMES.age;
    if (this.#givesWay(now) || isOld || !isReusable || now < this.#pausedUntil) return connection.close();
    connection.user = undefined;
    connection.usableUntil = now + TIMES.idle;
    this.#idle.push(connection);
    this.#serveWaiting();
    this.#watch();
  }

  close(): void {
    this.#pausedUntil = Infinity;
    for (const connection of [...this.#idle]) connection.close();
  }

  /** Whether a connection should close, to free a process for one that may be in the listen queue. */
  #givesWay(now: number): boolean {
    const [queued, since = now] = this.#unanswered.entries().next().value ?? [];
    if (!queued || now - since < TIMES.queued) return false;
    this.#unanswered.delete(queued);
    this.#unanswered.set(queued, now);
    return true;
  }

  #noteAnswer(now: number, sentAt: number, wasReused: boolean): void {
    const pauseFor = (ms: number): number => (this.#pausedUntil = Math.max(this.#pausedUntil, now + ms));
    if (now - Math.max(sentAt, this.#answeredAt) > TIMES.slow) {
      // After `fastcgi_finish_request()` a script goes on running, and the next request on its connection waits.
      if (wasReused && now - sentAt > TIMES.age) pauseFor(TIMES.longPause);
      else if (now - this.#slowAt < TIMES.pause) pauseFor(TIMES.pause);
      this.#slowAt = now;
    } else if (wasReused && now - sentAt < TIMES.slow) this.#reusedAt = now;
    this.#answeredAt = now;
  }

  #take({ canRepeat }: Waiter): Connection | undefined {
    const now = performance.now();
    if (this.#idle.length > 0) {
      const connection = this.#idle.pop() as Connection;
      if (canRepeat) return connection;
      // The new connection may need this one's process.
      connection.onGone = undefined;
      this.#openedAt.delete(connection);
      connection.close();
      return this.#open(now);
    }
    const isOneFreeSoon = now - this.#answeredAt < TIMES.turnover && now - this.#reusedAt < TIMES.slow;
    return this.#openedAt.size >= this.#limit || (isOneFreeSoon && this.#unanswered.size > 0)
      ? undefined
      : this.#open(now);
  }

  #open(now: number): Connection {
    const connection = new Connection(this.#connector);
    this.#openedAt.set(connection, now);
    this.#unanswered.set(connection, now);
    connection.onGone = () => {
      if (this.#idle.includes(connection)) this.#idle.splice(this.#idle.indexOf(connection), 1);
      this.#openedAt.delete(connection);
      this.#unanswered.delete(connection);
      this.#serveWaiting();
    };
    return connection;
  }

  #serveWaiting(): void {
    for (const waiter of this.#waiting) {
      const connection = this.#take(waiter);
      if (!connection) return;
      this.#waiting.delete(waiter);
      waiter.use(connection);
    }
  }

  /** Runs a timer for as long as a connection is idle or a request waits. */
  #watch(): void {
    if (this.#timer || this.#idle.length + this.#waiting.size === 0) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      const now = performance.now();
      for (const connection of this.#idle.filter(({ usableUntil }) => usableUntil <= now)) connection.close();
      this.#serveWaiting();
      this.#watch();
    }, TIMES.turnover).unref();
  }
}
