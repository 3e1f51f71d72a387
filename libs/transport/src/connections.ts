import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Config } from '@bellows/config';

export interface ConnectionState {
  latest: ServerResponse | undefined;
  /** Requests that arrived while an earlier response was still open. */
  pipelined: number;
  requests: number;
  /** A value that changes whenever bytes are transferred. `progressAt` is when it last changed. */
  progress: number;
  progressAt: number;
  /** When the client was first seen still sending the body of a request that has been answered. */
  discardingSince?: number | undefined;
}

/** A half-closed client may still be waiting, but after this long without traffic it is assumed to be gone. */
const HALF_CLOSED_TIME = 2500;

export function isOver(response: ServerResponse | undefined): boolean {
  return response === undefined || response.writableFinished;
}

/** Grows as the kernel takes bytes, even in the middle of one large write. */
function bytesSent(socket: Socket): number {
  const { _handle: handle } = socket as { _handle?: { bytesWritten: number; writeQueueSize: number } };
  return handle ? handle.bytesWritten - handle.writeQueueSize : 0;
}

/**
 * The open HTTP/1 connections, and their timeouts. One sweep does the work of Node's timers, which
 * are set and cleared for every request, and cannot tell a quiet stream from a client that reads nothing.
 */
export class Connections {
  readonly #all = new Map<Duplex, ConnectionState>();
  readonly #limits: Config['limits'];
  readonly #timer: NodeJS.Timeout;

  constructor(limits: Config['limits']) {
    this.#limits = limits;
    this.#timer = setInterval(
      () => this.#sweep(),
      Math.min(1000, limits.sendTimeout / 4, limits.idleTimeout / 4),
    ).unref();
  }

  get size(): number {
    return this.#all.size;
  }

  add(socket: Socket): void {
    this.#all.set(socket, {
      latest: undefined,
      pipelined: 0,
      requests: 0,
      progress: 0,
      progressAt: performance.now(),
    });
    socket.once('close', () => this.#all.delete(socket));
  }

  get(socket: Duplex): ConnectionState | undefined {
    return this.#all.get(socket);
  }

  close(which: 'idle' | 'all'): void {
    for (const [socket, { latest }] of this.#all) if (which === 'all' || isOver(latest)) socket.destroy();
  }

  stopTimeouts(): void {
    clearInterval(this.#timer);
  }

  #sweep(): void {
    const now = performance.now();
    for (const [duplex, connection] of this.#all) {
      const socket = duplex as Socket;
      const isSending = socket.writableLength > 0;
      const progress = isSending ? -bytesSent(socket) : socket.bytesRead + bytesSent(socket);
      // Node's own header timeout covers a connection that has yet to send a request.
      const { latest } = connection;
      const isIdle = latest?.writableFinished === true;
      const { sendTimeout, idleTimeout, requestTimeout } = this.#limits;
      // A tunnel may stay half closed, and has the upstream's time limit.
      const isHalfClosed = (socket.readableEnded || socket.writableEnded) && latest?.statusCode !== 101;
      const quietLimit = isHalfClosed ? HALF_CLOSED_TIME : isIdle ? idleTimeout : undefined;
      const limit = isSending ? sendTimeout : quietLimit;
      connection.discardingSince =
        isIdle && !latest.req.complete ? (connection.discardingSince ?? now) : undefined;
      if (now - (connection.discardingSince ?? now) >= requestTimeout) {
        socket.destroy();
      } else if (progress !== connection.progress || limit === undefined) {
        connection.progress = progress;
        connection.progressAt = now;
      } else if (now - connection.progressAt >= limit) {
        socket.destroy();
      }
    }
  }
}
