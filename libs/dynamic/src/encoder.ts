import { Readable } from 'node:stream';
import { enabledCodings } from '@bellows/codec/codings';
import { createContentFilter } from '@bellows/codec/compressible';
import { createDecider, declineBySize, type Decider } from '@bellows/codec/decide';
import type { Preference } from '@bellows/codec/negotiate';
import type { Config } from '@bellows/config/config';
import { sha256 } from '@bellows/files/sha256';
import { addVary, hasToken, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { isShareable } from '@bellows/http/shareable';
import type { Outcome, Reason } from '@bellows/telemetry/outcomes';
import { encodeStream, openEncoders } from './stream-encoder.ts';
import { markChanged } from './validators.ts';
import { fastestOf, WholeEncoder, type Workshop } from './whole-encoder.ts';

/** The encode stage for replies that are not files. */
export class Encoder {
  readonly isOn: boolean;
  readonly #config: Config;
  readonly #workshop: Workshop;
  readonly #decider: Decider;
  readonly #whole: WholeEncoder;
  readonly #isListed: (path: string, type: string) => boolean;

  constructor(config: Config, workshop: Workshop) {
    const { compression } = config;
    this.isOn = compression.dynamic.enabled && enabledCodings(compression).length > 0;
    this.#config = config;
    this.#workshop = workshop;
    this.#decider = createDecider(compression);
    this.#whole = new WholeEncoder(compression, workshop);
    this.#isListed = createContentFilter(compression.dynamic);
  }

  async encode(request: Request, path: string, reply: Reply): Promise<Reply> {
    const declined = this.#decline(path, reply);
    if (declined === undefined) this.addVary(reply);
    if (declined === undefined && Buffer.isBuffer(reply.body)) reply.origin = reply.body;
    const plan = declined ?? this.#decider.decide(request, reply.headers['content-type'] ?? '');
    reply.outcome = typeof plan === 'string' ? plan : await this.#encode(request, reply, plan);
    return reply;
  }

  addVary(reply: Reply): void {
    addVary(reply.headers, this.#decider.vary);
  }

  /** Whether this client would get a compressible response compressed. */
  wouldEncodeFor(request: Request): boolean {
    return this.isOn && typeof this.#decider.decide(request, 'text/html') !== 'string';
  }

  /** Whether the 200 behind a 304 or a 206 is compressible, as far as they show it. */
  mayHaveVaried(request: Request, path: string, { status, headers }: Reply): boolean {
    const { 'content-range': range, ...whole } = headers;
    const type = headers['content-type'];
    // With no type to decide by, a strong tag for a client that takes a coding shows that the 200 was left alone.
    if (type === undefined || type.startsWith('multipart/byteranges'))
      return this.isOn && !(status === 304 && headers.etag?.startsWith('"') && this.wouldEncodeFor(request));
    const size = /\/(\d+)$/.exec(range ?? '')?.[1];
    whole['content-length'] = size ?? 'unknown';
    return this.#decline(path, { status: 200, headers: whole, body: undefined }) === undefined;
  }

  /** Why no client would get this reply compressed, if none would. */
  #decline(
    path: string,
    { status, headers, body }: Pick<Reply, 'status' | 'headers' | 'body'>,
  ): Reason | 'none' | undefined {
    const { compression } = this.#config;
    if (status < 200 || status === 204 || status === 205 || status === 304) return 'none';
    if (headers['content-encoding'] !== undefined) return 'already-encoded';
    if (!this.isOn) return 'disabled';
    if (status === 206 || headers['content-range'] !== undefined) return 'partial';
    if (hasToken(headers['cache-control'], 'no-transform')) return 'no-transform';
    if (!this.#isListed(path, headers['content-type'] ?? '')) return 'type';
    const size = Buffer.isBuffer(body) ? body.length : Number(headers['content-length']);
    return Number.isNaN(size) ? undefined : declineBySize(compression, size);
  }

  async #encode(request: Request, reply: Reply, plan: Preference): Promise<Outcome> {
    const { compression, pool } = this.#config;
    const { body, headers } = reply;
    if (Buffer.isBuffer(body)) {
      reply.hash = compression.dynamic.reuse ? sha256(body) : undefined;
      const encoded = await this.#whole.encode(body, reply.hash, plan, () => isShareable(request, reply));
      if (typeof encoded === 'string') return encoded;
      reply.body = encoded.body;
      reply.sourceBytes = body.length;
      if (encoded.outcome !== 'dynamic') reply.tier = 'memory';
      this.#label(reply, encoded.coding, encoded.body.length);
      return encoded.outcome;
    }
    const recipe = this.#workshop.requestTime.recipe(compression, fastestOf(plan));
    if (typeof recipe === 'string') return recipe;
    if (body instanceof Readable) {
      if (openEncoders.value >= pool.streams) return 'overloaded';
      const isEvents = headers['content-type']?.startsWith('text/event-stream');
      reply.body = encodeStream(body, recipe, isEvents ? 0 : compression.dynamic.flush);
      body.on('data', (chunk: Buffer) => (reply.sourceBytes = (reply.sourceBytes ?? 0) + chunk.length));
    }
    // With no body it is a HEAD, which gets the headers of its GET.
    this.#label(reply, recipe.coding, undefined);
    return body ? 'streamed' : 'none';
  }

  #label(reply: Reply, coding: string, length: number | undefined): void {
    const { expires, cacheControl } = this.#config.compression;
    markChanged(reply, coding, length);
    reply.headers['content-encoding'] = coding;
    if (expires !== undefined) reply.headers.expires = expires;
    // It must not make a private response cacheable.
    if (cacheControl !== undefined) reply.headers['cache-control'] ??= cacheControl;
  }
}
