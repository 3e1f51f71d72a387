import { Readable } from 'node:stream';
import { CLIENT_LEFT, dropBody, type ReplyHeaders, type Request } from '@bellows/http';
import { filterResponse } from '../host/filter-response.ts';
import { applyHeaders, bodyOf, countBytes, headFrom } from '../host/messages.ts';
import type { MiddlewareEngine } from '../runtime/middleware-engine.ts';

/** `signalOf` is called only for a body that is read, since a server may build the signal on first use. */
export async function filterFetchResponse(
  middleware: MiddlewareEngine,
  request: Request,
  response: Response,
  signalOf: () => AbortSignal,
): Promise<Response> {
  const before = Object.fromEntries(response.headers);
  const head = headFrom(response.status, before);
  let signal: AbortSignal | undefined;
  const open = (): Buffer | Readable => {
    signal = signalOf();
    // The server frames the new body itself.
    delete head.headers['transfer-encoding'];
    delete head.trailers;
    return response.body ? Readable.fromWeb(response.body) : Buffer.alloc(0);
  };
  const reply = await filterResponse(middleware, request, head, request.method === 'HEAD' ? undefined : open);
  // A server may not cancel the body of a response that it gets after its client has left.
  if (signal?.aborted) {
    dropBody(reply);
    return new Response(null, { status: CLIENT_LEFT });
  }

  const body = bodyOf(reply);
  const bytes = countBytes(request, reply, body);
  const record = (): void => middleware.engine.record?.(request, reply, bytes());
  if (body instanceof Readable) body.once('close', record);
  else record();

  const edit = (headers: Headers): Headers => {
    applyHeaders(
      { setHeader: (name, value) => headers.set(name, value), removeHeader: (name) => headers.delete(name) },
      before,
      reply.headers,
    );
    return headers;
  };
  const { status } = response;
  if (reply.status !== status) {
    if (!signal) void response.body?.cancel().catch(() => {});
    return new Response(null, { status: reply.status, headers: edit(new Headers(response.headers)) });
  }
  // A server may have a faster way to send its own response object, and know its length.
  if (!signal && isUnchanged(before, reply.headers)) return response;
  const sent =
    body instanceof Readable ? toWebStream(body) : (body ?? (status === 304 ? null : response.body));
  return new Response(sent as never, {
    status,
    statusText: response.statusText,
    headers: edit(new Headers(response.headers)),
  });
}

function isUnchanged(before: ReplyHeaders, after: ReplyHeaders): boolean {
  return Object.keys({ ...before, ...after }).every((name) => before[name] === after[name]);
}

/** It reads one chunk ahead at most, and cancelling it destroys the body even while that is silent. */
function toWebStream(body: Readable): ReadableStream<Uint8Array> {
  const chunks = body[Symbol.asyncIterator]() as AsyncIterator<Buffer, void>;
  return new ReadableStream({
    async pull(controller) {
      const next = await chunks.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
    cancel: () => void body.destroy(),
  });
}
