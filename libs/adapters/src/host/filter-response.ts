import type { Readable } from 'node:stream';
import {
  andThen,
  bufferBody,
  isEventStream,
  type MaybePromise,
  type Reply,
  type Request,
} from '@bellows/http';
import type { MiddlewareEngine } from '../runtime/middleware-engine.ts';

/**
 * Runs a whole response of the host application through the engine, without a promise where it can. `open` is called
 * only if the body may be compressed. If it is not called, the reply has no body, and the caller sends its own.
 */
export function filterResponse(
  { engine, config }: MiddlewareEngine,
  request: Request,
  head: Reply,
  open: (() => Buffer | Readable) | undefined,
): MaybePromise<Reply> {
  if (!open || !engine.wantsBody(request, head)) return engine.filter(request, head);
  const given = open();
  const buffered = Buffer.isBuffer(given)
    ? given
    : bufferBody(given, config.compression.dynamic, isEventStream(head.headers));
  return andThen(buffered, (body) => {
    head.body = body;
    if (Buffer.isBuffer(body) && !head.trailers) head.headers['content-length'] = String(body.length);
    return engine.filter(request, head);
  });
}
