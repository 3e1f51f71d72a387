// Reads the overloaded arguments of a ServerResponse's methods.
import { validateHeaderValue, type ServerResponse } from 'node:http';
import { toBuffer } from '@bellows/http';

export type WriteCallback = (error?: Error | null) => void;

/** `writeHead(status, [reason], [headers])`, set on the response without sending anything. */
export function applyHeadArguments(response: ServerResponse, [status, reason, last]: unknown[]): void {
  response.statusCode = Number(status);
  if (typeof reason === 'string') {
    // Node would throw only when the head is written, which may be after the caller has returned.
    validateHeaderValue('statusMessage', reason);
    response.statusMessage = reason;
  }
  const headers = typeof reason === 'string' ? last : (last ?? reason);
  if (!headers) return;
  if (!Array.isArray(headers)) {
    for (const [name, value] of Object.entries(headers)) if (name) response.setHeader(name, value as string);
    return;
  }
  // Names and values by turns, or a list of pairs. A name may be repeated.
  const lines = (Array.isArray(headers[0]) ? headers.flat() : headers) as string[];
  for (let at = 0; at < lines.length; at += 2) response.removeHeader(lines[at] as string);
  for (let at = 0; at < lines.length; at += 2)
    response.appendHeader(lines[at] as string, lines[at + 1] as string);
}

/** `write` or `end([chunk], [encoding], [callback])`. */
export function bodyArguments(args: unknown[]): {
  chunk: Buffer | undefined;
  callback: WriteCallback | undefined;
} {
  const [data, encoding] = args;
  const callback = args.find((argument) => typeof argument === 'function') as WriteCallback | undefined;
  if (typeof data === 'string' || ArrayBuffer.isView(data))
    return {
      chunk: toBuffer(
        data as string | Uint8Array,
        typeof encoding === 'string' ? (encoding as BufferEncoding) : undefined,
      ),
      callback,
    };
  if (data && data !== callback)
    throw new TypeError('The "chunk" argument must be a string, a Buffer or a Uint8Array');
  return { chunk: undefined, callback };
}
