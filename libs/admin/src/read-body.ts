import { buffer } from 'node:stream/consumers';
import { HttpError, type Request } from '@bellows/http';

const MAX_BODY = 64 * 1024;

/** A request's body as text, without any byte order mark. */
export async function readBody({ body, headers }: Request): Promise<string> {
  if (!body || !(Number(headers['content-length']) <= MAX_BODY))
    throw new HttpError(413, 'send a body with a length, of at most 64 KiB');
  return new TextDecoder().decode(Buffer.isBuffer(body) ? body : await buffer(body));
}
