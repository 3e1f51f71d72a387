import { METHODS, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { HttpError, type Reply } from '@bellows/http';

export interface ClientError extends Error {
  code?: string;
  rawPacket?: Buffer;
  bytesParsed?: number;
}

/**
 * Lingering close: how long a rejected client may keep sending. Closing at once would reset the connection and
 * lose the response.
 */
const LINGER = 1000;
const REQUEST_LINE = /^([\w!#$%&'*+.^`|~-]+) ([!-\xff]+) HTTP\/1\.[01]\r?$/;

/** The error for a request that Node's parser refused, or undefined when the connection just broke. */
export function parserError(error: ClientError, urlLimit: number): HttpError | undefined {
  if (error.code === 'ERR_HTTP_REQUEST_TIMEOUT') return new HttpError(408);
  if (error.code === 'HPE_HEADER_OVERFLOW')
    return new HttpError(isLongTarget(error.rawPacket, urlLimit) ? 414 : 431);
  if (!error.code?.startsWith('HPE_')) return undefined;
  const [, method, target = ''] = REQUEST_LINE.exec(lineAtFault(error)) ?? [];
  if (method !== undefined && !METHODS.includes(method))
    return new HttpError(501, 'this method is not supported over HTTP/1');
  if (/[^!-~]/.test(target))
    return new HttpError(400, 'the request target holds bytes that are not ASCII. Percent-encode them');
  // The parser's reasons are fixed texts, with nothing of the request in them.
  return new HttpError(400, `the request is not valid HTTP (${error.message.replace('Parse Error: ', '')})`);
}

function lineAtFault({ rawPacket, bytesParsed = 0 }: ClientError): string {
  const text = rawPacket?.toString('latin1') ?? '';
  return text.slice(text.lastIndexOf('\n', bytesParsed - 1) + 1).split('\n', 1)[0] ?? '';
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
  const head = Buffer.from(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${fields.join('')}\r\n`);
  socket.end(Buffer.concat([head, body as Buffer]), () => setTimeout(() => socket.destroy(), LINGER).unref());
}
