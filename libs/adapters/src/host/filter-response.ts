import type { Readable } from 'node:stream';
import { bufferBody, type Reply, type Request } from '@bellows/http';
import type { MiddlewareEngine } from '../runtime/middleware-engine.ts';

/**
 * Runs a whole response of the host application through the engine. `open` is called only if the body may be
 * compressed. If it is not called, the reply has no body, and the caller sends its own.
 */
export async function filterResponse(
  { engine, config }: MiddlewareEngine,
  request: Request,
  head: Reply,
  open: (() => Buffer | Readable) | undefined,
): Promise<Reply> {
  if (open && engine.wantsBody(request, head)) {
    const body = open();
    head.body = Buffer.isBuffer(body) ? body : await bufferBody(body, config.compression.dynamic);
    if (Buffer.isBuffer(head.body) && !head.trailers)
      head.headers['content-length'] = String(head.body.length);
  }
  return engine.filter(request, head);
}
