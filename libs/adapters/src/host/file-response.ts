import type { Readable } from 'node:stream';
import { dropBody, HttpError, type Reply, type Request } from '@bellows/http';
import { bodyOf, type HeaderTarget } from './messages.ts';

/** Preset headers that describe the file, and are wrong on an error. The first three are wrong on a 304 too. */
const FILE_HEADERS = ['content-type', 'content-length', 'content-encoding', 'cache-control', 'expires'];

/**
 * Sets the headers of a reply from `StaticFiles`, and returns the body to send. It throws for a file that was
 * found but could not be read, which is for the application's error handler to answer.
 */
export function writeFileHead(
  target: HeaderTarget,
  request: Request,
  reply: Reply,
): Buffer | Readable | undefined {
  const { status, headers, source } = reply;
  const preset = request.presetHeaders ?? {};
  if (status >= 304)
    for (const name of FILE_HEADERS)
      if (preset[name] !== undefined && headers[name] === undefined) target.removeHeader(name);
  if (source === 'none' && status >= 400) throw hostError(new HttpError(status));
  for (const name in headers)
    if (headers[name] !== preset[name]) target.setHeader(name, headers[name] as string);
  if (request.method === 'HEAD') dropBody(reply);
  return bodyOf(reply);
}

/** An error as Express, Connect and Fastify expect one. */
export function hostError(error: unknown): unknown {
  if (!(error instanceof HttpError)) return error;
  const { status, message, headers } = error;
  return Object.assign(new Error(message), { status, statusCode: status, expose: status < 500, headers });
}
