import { STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { statusReply, type Reply } from '../reply.ts';

export interface ClientError extends Error {
  code?: string;
  rawPacket?: Buffer;
}

/** How long a refused client may go on sending. Closing at once would reset away the answer. */
const LINGER = 1000;

/** The answer to a request that Node's parser refused, or undefined when the connection just broke. */
export function refusalFor(error: ClientError, urlLimit: number): Reply | undefined {
  if (error.code === 'ERR_HTTP_REQUEST_TIMEOUT') return statusReply(408);
  if (error.code === 'HPE_HEADER_OVERFLOW')
    return statusReply(isLongTarget(error.rawPacket, urlLimit) ? 414 : 431);
  return error.code?.startsWith('HPE_') ? statusReply(400, {}, 'the request is not valid HTTP') : undefined;
}

/** The parser has one limit for the target and the headers, and shows only the packet that crossed it. */
function isLongTarget(packet: Buffer | undefined, urlLimit: number): boolean {
  const line = packet?.toString('latin1').split('\n', 1)[0] ?? '';
  return /^[A-Z]+ /.test(line) ? line.length > urlLimit : / HTTP\/1\.[01]\r?$/.test(line);
}

export function refuse(socket: Duplex, { status, headers, body }: Reply): void {
  const fields = Object.entries({ ...headers, connection: 'close' }).map(
    ([name, value]) => `${name}: ${value}\r\n`,
  );
  socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${fields.join('')}\r\n`);
  socket.end(body as Buffer);
  setTimeout(() => socket.destroy(), LINGER).unref();
}
