import { buffer } from 'node:stream/consumers';
import { isTree } from '@bellows/config';
import { HttpError, type Request } from '@bellows/http';

const MAX_BODY = 64 * 1024;

/** A request's body as text, without any byte order mark. */
export async function readBody({ body, headers }: Request): Promise<string> {
  if (!body || !(Number(headers['content-length']) <= MAX_BODY))
    throw new HttpError(413, 'send a body with a length, of at most 64 KiB');
  return new TextDecoder().decode(Buffer.isBuffer(body) ? body : await buffer(body));
}

/** The fields of the query, and those of a JSON body. `expected` is the answer to any other body. */
export async function readFields(request: Request, expected: string): Promise<[string, unknown][]> {
  // A plus sign in a URL is no space.
  const query = new URLSearchParams(/\?(.*)/s.exec(request.target)?.[1]?.replaceAll('+', '%2B'));
  const text = request.body ? await readBody(request) : '';
  try {
    const value: unknown = JSON.parse(text.trim() || '{}');
    if (isTree(value)) return [...query, ...Object.entries(value)];
  } catch {
    // It gets the same answer as JSON of another shape.
  }
  throw new HttpError(400, expected);
}
