import { Readable } from 'node:stream';
import { HttpError, markChanged, type Reply } from '@bellows/http';
import type { ReplacePool } from './replace-pool.ts';
import type { Replacer } from './replacer.ts';

/** The whole body if it is within the limit, and otherwise a stream of all of it. */
async function wholeOf(body: Readable, limit: number, pool: ReplacePool): Promise<Buffer | Readable> {
  const [chunks, releases]: [Buffer[], (() => void)[]] = [[], []];
  let size = 0;
  try {
    for await (const chunk of body.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      releases.push(pool.hold(chunk.length));
      if ((size += chunk.length) <= limit) continue;
      body.unshift(Buffer.concat(chunks));
      return body;
    }
    return Buffer.concat(chunks);
  } catch (error) {
    throw error instanceof HttpError ? error : new HttpError(502, "the upstream's response broke off");
  } finally {
    for (const release of releases) release();
  }
}

/** Filters an upstream's body, as a whole, so that no match is lost between chunks. */
export async function replaceBody(reply: Reply, replacer: Replacer, pool: ReplacePool): Promise<void> {
  const { headers } = reply;
  if (headers['content-encoding'] !== undefined) return replacer.reportFailure('its coding is unknown');
  if (Number(headers['content-length']) > replacer.maxSize)
    return replacer.reportFailure('it is over replace.maxSize');
  if (reply.body === undefined) return markChanged(reply, 'edited', undefined);
  const source =
    reply.body instanceof Readable ? await wholeOf(reply.body, replacer.maxSize, pool) : reply.body;
  if (!Buffer.isBuffer(source) || source.length > replacer.maxSize)
    return replacer.reportFailure('it is over replace.maxSize');
  reply.body = await replacer.rewrite(source, headers['content-type'] ?? '');
  if (reply.trailers && Object.keys(reply.trailers).length === 0) reply.trailers = undefined;
  markChanged(reply, 'edited', reply.body.length);
}
