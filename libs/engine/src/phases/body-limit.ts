import { HttpError } from '@bellows/http';
import type { RequestContext } from '../context.ts';
import type { RequestPhase } from '../pipeline.ts';

/** Refuses a request body over `limits.body`: at once if its length is declared, and otherwise as it is read. */
export const bodyLimit: RequestPhase = (site) =>
  site.uses(({ limits }) => (limits?.body ?? Infinity) < Infinity) ? limitBody : undefined;

function limitBody({ request, location }: RequestContext): void {
  const limit = location.config.limits.body;
  if (!request.body || Buffer.isBuffer(request.body) || limit === Infinity) return;
  if (Number(request.headers['content-length']) > limit) throw new HttpError(413);
  request.body = upTo(limit, request.body);
}

async function* upTo(limit: number, body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of body) {
    if ((size += chunk.length) > limit) throw new HttpError(413, 'the body is over the size limit');
    yield chunk;
  }
}
