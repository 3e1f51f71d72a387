import { Readable } from 'node:stream';
import { markChanged } from '@bellows/dynamic/validators';
import { dropBody, Refusal, type Reply } from '@bellows/http/reply';
import { Replacer } from '@bellows/rules/replace/replacer';

/** The whole body if it is within the limit, and otherwise a stream of all of it. */
async function wholeOf(body: Readable, limit: number): Promise<Buffer | Readable> {
  const [chunks, releases]: [Buffer[], (() => void)[]] = [[], []];
  let size = 0;
  try {
    for await (const chunk of body.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      releases.push(Replacer.hold(chunk.length));
      if ((size += chunk.length) <= limit) continue;
      body.unshift(Buffer.concat(chunks));
      return body;
    }
    return Buffer.concat(chunks);
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal(502, "the upstream's response broke off");
  } finally {
    for (const release of releases) release();
  }
}

/** Filters an upstream's body, as a whole, so that no match is lost between chunks. */
export async function replaceBody(reply: Reply, replacer: Replacer): Promise<void> {
  const { headers } = reply;
  try {
    if (headers['content-encoding'] !== undefined) return replacer.giveUp('its coding is unknown');
    if (Number(headers['content-length']) > replacer.maxSize)
      return replacer.giveUp('it is over replace.maxSize');
    if (reply.body === undefined) return markChanged(reply, 'edited', undefined);
    const source = reply.body instanceof Readable ? await wholeOf(reply.body, replacer.maxSize) : reply.body;
    if (!Buffer.isBuffer(source) || source.length > replacer.maxSize)
      return replacer.giveUp('it is over replace.maxSize');
    reply.body = await replacer.rewrite(source, headers['content-type'] ?? '');
    if (reply.trailers && Object.keys(reply.trailers).length === 0) reply.trailers = undefined;
    markChanged(reply, 'edited', reply.body.length);
  } catch (error) {
    dropBody(reply);
    throw error;
  }
}
