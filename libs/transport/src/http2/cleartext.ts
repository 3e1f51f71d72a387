// HTTP/2 with prior knowledge (RFC 9113 §3.3), on the same port as HTTP/1.
import { createServer, type Server, type Socket } from 'node:net';
import { peek } from '../peek.ts';

const PREFACE = Buffer.from('PRI * HTTP/2.0\r\n');

/** Undefined while the bytes are only a start of the preface. */
function hasPreface(bytes: Buffer): boolean | undefined {
  const length = Math.min(bytes.length, PREFACE.length);
  if (PREFACE.compare(bytes, 0, length, 0, length) !== 0) return false;
  return length === PREFACE.length || undefined;
}

/** Returns a server that hands each connection to `http1` or `http2`. Until then, the connection is in `undecided`. */
export function createH2cServer(
  timeout: number,
  http1: Server,
  http2: Server,
  undecided: Set<Socket>,
): Server {
  // Node starts its check of header timeouts on this event.
  http1.emit('listening');
  return createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    undecided.add(socket.on('close', () => undecided.delete(socket)));
    peek(socket, timeout, hasPreface, (isHttp2) => {
      undecided.delete(socket);
      socket.allowHalfOpen = !isHttp2;
      (isHttp2 ? http2 : http1).emit('connection', socket);
      if (!isHttp2) socket.resume();
    });
  });
}
