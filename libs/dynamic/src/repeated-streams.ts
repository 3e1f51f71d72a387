// A stream's hash is known only at its end, which is too late to send a stored variant. So a worker remembers the URLs
// whose streams repeat, and next time waits briefly for the whole body. The hash still decides what is sent.
import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { bufferBody, HttpError, urlOf, type Reply, type Request } from '@bellows/http';
import type { Clock } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';

/** The pause, in milliseconds, that ends the wait. A browser renders a page as it arrives, so a page waits less. */
const PAUSE = { page: 50, other: 200 };
/** How long a URL is streamed without waiting, once its body has been too slow. */
const SLOW_TIME = 600_000;
const MAX_HELD_BYTES = 64 * 1024 * 1024;
/** In characters. */
const URL_BUDGET = 1_000_000;

interface Repeated {
  readonly size: number;
  slowUntil: number;
}

export class RepeatedStreams {
  readonly #clock: Clock;
  readonly #byUrl = new LRUCache<string, Repeated>({
    maxSize: URL_BUDGET,
    sizeCalculation: (_, url) => url.length + 200,
  });
  #heldBytes = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Hashes a stream that is being read, and remembers its URL if `isRepeated` says so at its end. */
  watch(
    request: Request,
    body: Readable,
    limit: number,
    isRepeated: (hash: string, size: number) => Promise<boolean> | boolean,
  ): void {
    const url = urlOf(request);
    const hash = createHash('sha256');
    let size = 0;
    const remember = async (): Promise<void> => {
      if (size > limit || !(await isRepeated(hash.digest('hex'), size))) return;
      if (this.#byUrl.get(url)?.size !== size) this.#byUrl.set(url, { size, slowUntil: -Infinity });
    };
    body.on('data', (chunk: Buffer) => (size += chunk.length) <= limit && hash.update(chunk));
    body.once('end', () => void remember());
  }

  /** Replaces the reply's stream by the whole body, if it is expected to repeat and arrives quickly. */
  hold(request: Request, reply: Reply): Promise<void> | undefined {
    const url = urlOf(request);
    const known = this.#byUrl.get(url);
    if (!known || known.slowUntil > this.#clock.monotonic()) return undefined;
    const isOtherSize = Number(reply.headers['content-length'] ?? known.size) !== known.size;
    if (isOtherSize || this.#heldBytes + known.size > MAX_HELD_BYTES) return undefined;
    return this.#buffer(reply, known).then((size) => {
      if (size !== undefined)
        request.trace?.('compression', "This URL's stream repeats, so it was collected whole after all.");
      if (size === undefined) known.slowUntil = this.#clock.monotonic() + SLOW_TIME;
      else if (size !== known.size) this.#byUrl.delete(url);
    });
  }

  /** Resolves to the body's size, or to undefined if it is still a stream. */
  async #buffer(reply: Reply, { size }: Repeated): Promise<number | undefined> {
    const { headers } = reply;
    const isPage =
      headers['content-type']?.startsWith('text/html') && headers['content-length'] === undefined;
    this.#heldBytes += size;
    try {
      const limits = { bufferLimit: size, flush: isPage ? PAUSE.page : PAUSE.other };
      reply.body = await bufferBody(reply.body as Readable, limits);
    } catch {
      throw new HttpError(502);
    } finally {
      this.#heldBytes -= size;
    }
    if (!Buffer.isBuffer(reply.body)) return undefined;
    if (reply.trailers && Object.keys(reply.trailers).length === 0) reply.trailers = undefined;
    if (!reply.trailers) headers['content-length'] = String(reply.body.length);
    return reply.body.length;
  }
}
