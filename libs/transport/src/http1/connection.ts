import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Config } from '@bellows/config';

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

/** The state of one HTTP/1 connection. */
export class Connection {
  readonly socket: Socket;
  /** The response to the latest request, unless that took the fast path. */
  latest: ServerResponse | undefined;
  /** A request on the fast path that has no answer yet. `node:http` does not know of it. */
  held: { leaveFastPath(): void; attach(response: ServerResponse): void } | undefined;
  /** Requests that arrived while an earlier response was still open. */
  pipelined = 0;
  requests = 0;
  #requestsAtLastCheck = 0;
  /** A value that changes whenever bytes are transferred. `#progressAt` is when it last changed. */
  #progress = 0;
  #progressAt = performance.now();
  /** When the client was first seen still sending the body of a request that has been answered. */
  #discardingSince: number | undefined;

  constructor(socket: Socket) {
    this.socket = socket;
  }

  /** Whether every request so far has its whole response. */
  get isAnswered(): boolean {
    return this.latest ? this.latest.writableFinished : !this.held && this.socket.writableLength === 0;
  }

  /** Whether the connection is waiting for a further request, and has had none since the last call. */
  hasStayedIdle(): boolean {
    const { socket, requests } = this;
    const hadNone = requests > 0 && requests === this.#requestsAtLastCheck;
    this.#requestsAtLastCheck = requests;
    return hadNone && this.isAnswered && socket.readable && socket.writable;
  }

  /** Call it at short intervals. */
  hasTimedOut({ sendTimeout, idleTimeout, requestTimeout }: Config['limits'], now: number): boolean {
    const { socket, latest } = this;
    const isSending = socket.writableLength > 0;
    const progress = isSending ? -bytesSent(socket) : socket.bytesRead + bytesSent(socket);
    // Node's own header timeout covers a connection that has yet to send a request.
    const isIdle = this.requests > 0 && this.isAnswered;
    // A tunnel may stay half closed, and has the upstream's time limit.
    const isHalfClosed = (socket.readableEnded || socket.writableEnded) && latest?.statusCode !== 101;
    const quietLimit = isHalfClosed ? HALF_CLOSED_TIME : isIdle ? idleTimeout : undefined;
    const limit = isSending ? sendTimeout : quietLimit;
    this.#discardingSince =
      isIdle && latest?.req.complete === false ? (this.#discardingSince ?? now) : undefined;
    if (now - (this.#discardingSince ?? now) >= requestTimeout) return true;
    if (progress === this.#progress && limit !== undefined) return now - this.#progressAt >= limit;
    this.#progress = progress;
    this.#progressAt = now;
    return false;
  }
}
