import { Readable } from 'node:stream';
import {
  createContentFilter,
  createDecider,
  declineBySize,
  enabledCodings,
  type Decider,
  type Preference,
} from '@bellows/codec';
import type { Config } from '@bellows/config';
import {
  addVary,
  andThen,
  hasToken,
  isEventStream,
  isShareable,
  markChanged,
  type MaybePromise,
  type Reply,
  type Request,
} from '@bellows/http';
import type { Outcome, Reason } from '@bellows/telemetry';
import { fastestOf, WholeEncoder, type CompressionServices } from './whole-encoder.ts';

/** Compresses replies that are not files. */
export class DynamicEncoder {
  readonly isOn: boolean;
  readonly #config: Config;
  readonly #services: CompressionServices;
  readonly #decider: Decider;
  readonly #whole: WholeEncoder;
  readonly #isListed: (path: string, type: string) => boolean;

  constructor(config: Config, services: CompressionServices) {
    const { compression } = config;
    this.isOn = compression.dynamic.enabled && enabledCodings(compression).length > 0;
    this.#config = config;
    this.#services = services;
    this.#decider = createDecider(compression);
    this.#whole = new WholeEncoder(compression, services);
    this.#isListed = createContentFilter(compression.dynamic);
  }

  /** Compresses the reply's body if the settings and the client allow it, and records the outcome. */
  encode(request: Request, path: string, reply: Reply): MaybePromise<Reply> {
    const declined = this.#decline(path, reply);
    if (declined === undefined) this.addVary(reply);
    if (declined === undefined && Buffer.isBuffer(reply.body)) reply.origin = reply.body;
    const plan = declined ?? this.#decider.decide(request, reply.headers['content-type'] ?? '');
    return andThen(
      typeof plan === 'string' ? plan : this.#encode(request, reply, plan),
      (outcome: Outcome) => {
        reply.outcome = outcome;
        return reply;
      },
    );
  }

  /** Whether `encode` would try to compress the body of a reply with this head. */
  wantsBody(request: Request, path: string, head: Reply): boolean {
    const plan =
      this.#decline(path, head) ?? this.#decider.decide(request, head.headers['content-type'] ?? '');
    return typeof plan !== 'string';
  }

  addVary(reply: Reply): void {
    addVary(reply.headers, this.#decider.vary);
  }

  /** Whether this client would get a compressible response compressed. */
  wouldEncodeFor(request: Request): boolean {
    return this.isOn && typeof this.#decider.decide(request, 'text/html') !== 'string';
  }

  /** Whether the 200 that corresponds to a 304 or a 206 is compressible, as far as these headers show. */
  mayHaveVaried(request: Request, path: string, { status, headers }: Reply): boolean {
    const { 'content-range': range, ...whole } = headers;
    const type = headers['content-type'];
    // Without a type, a strong ETag for a client that accepts a coding shows that the 200 was not compressed.
    if (type === undefined || type.startsWith('multipart/byteranges'))
      return this.isOn && !(status === 304 && headers.etag?.startsWith('"') && this.wouldEncodeFor(request));
    const size = /\/(\d+)$/.exec(range ?? '')?.[1];
    whole['content-length'] = size ?? 'unknown';
    return this.#decline(path, { status: 200, headers: whole, body: undefined }) === undefined;
  }

  /** The reason that this reply is not compressed for any client, if there is one. */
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

  #encode(request: Request, reply: Reply, plan: Preference): MaybePromise<Outcome> {
    const { compression } = this.#config;
    const { body, headers } = reply;
    if (Buffer.isBuffer(body)) {
      reply.hash = compression.dynamic.reuse ? this.#whole.hashOf(body) : undefined;
      return andThen(
        this.#whole.encode(body, reply.hash, plan, () => isShareable(request, reply)),
        (encoded) => {
          if (typeof encoded === 'string') return encoded;
          reply.body = encoded.body;
          reply.sourceBytes = body.length;
          if (encoded.outcome !== 'dynamic') reply.tier = 'memory';
          this.#label(reply, encoded.coding, encoded.body.length);
          return encoded.outcome;
        },
      );
    }
    const preset = this.#services.compressor.preset(compression, fastestOf(plan));
    if (typeof preset === 'string') return preset;
    if (body instanceof Readable) {
      const encoded = this.#services.streams.encode(
        body,
        preset,
        isEventStream(headers) ? 0 : compression.dynamic.flush,
      );
      if (!encoded) return 'overloaded';
      reply.body = encoded.stream;
      reply.flush = encoded.flush;
      body.on('data', (chunk: Buffer) => (reply.sourceBytes = (reply.sourceBytes ?? 0) + chunk.length));
    }
    // With no body it is a HEAD, which gets the headers of its GET.
    this.#label(reply, preset.coding, undefined);
    return body ? 'streamed' : 'none';
  }

  #label(reply: Reply, coding: string, length: number | undefined): void {
    const { expires, cacheControl } = this.#config.compression;
    markChanged(reply, coding, length);
    reply.headers['content-encoding'] = coding;
    if (expires !== undefined) reply.headers.expires = expires;
    // `compression.cacheControl` never replaces an existing header, which could make a private response cacheable.
    if (cacheControl !== undefined) reply.headers['cache-control'] ??= cacheControl;
  }
}
