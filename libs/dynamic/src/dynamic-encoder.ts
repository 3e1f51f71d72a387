import { Readable } from 'node:stream';
import {
  acceptedDeltas,
  createContentFilter,
  createDecider,
  declineBySize,
  DELTA_CODINGS,
  deltaPresets,
  enabledCodings,
  QUICK_DELTA_LEVEL,
  rulesOutCodings,
  type Decider,
  type DeltaPreset,
  type Preference,
} from '@bellows/codec';
import type { Config } from '@bellows/config';
import { sha256 } from '@bellows/files';
import {
  addVary,
  andThen,
  hasToken,
  identityOf,
  isEventStream,
  isGrpc,
  isShareable,
  markChanged,
  whyPrivate,
  type MaybePromise,
  type Reply,
  type Request,
} from '@bellows/http';
import { NOT_STORED, type Outcome, type Reason } from '@bellows/telemetry';
import { fastestOf, WholeEncoder, type Against, type CompressionServices } from './whole-encoder.ts';

/** In a page of more than this many times a dictionary's size, the best level gains more than the dictionary. */
const DICTIONARY_REACH = 6;

/** Compresses replies that are not files. */
export class DynamicEncoder {
  readonly isOn: boolean;
  readonly #config: Config;
  readonly #services: CompressionServices;
  readonly #decider: Decider;
  readonly #whole: WholeEncoder;
  /** The fastest first. */
  readonly #deltaPresets: DeltaPreset[];
  readonly #isListed: (path: string, type: string) => boolean;

  constructor(config: Config, services: CompressionServices) {
    const { compression } = config;
    this.isOn = compression.dynamic.enabled && enabledCodings(compression).length > 0;
    this.#config = config;
    this.#services = services;
    this.#decider = createDecider(compression);
    this.#whole = new WholeEncoder(compression, services);
    this.#deltaPresets = deltaPresets(config)
      .map(({ coding }) => ({ coding, level: QUICK_DELTA_LEVEL }))
      .reverse();
    this.#isListed = createContentFilter(compression.dynamic);
  }

  /** Compresses the reply's body if the settings and the client allow it, and records the outcome. `dictionary` is a site dictionary that the client holds. */
  encode(request: Request, path: string, reply: Reply, dictionary?: Buffer): MaybePromise<Reply> {
    const declined = this.#decline(path, reply);
    if (declined === undefined) this.addVary(reply);
    const decided = declined ?? this.#decider.decide(request, reply.headers['content-type'] ?? '');
    const ordinary = decided === 'not-accepted' ? [] : decided;
    const against =
      dictionary && typeof ordinary !== 'string' ? this.#against(request, dictionary, ordinary) : undefined;
    const plan = against ? ordinary : decided;
    const mayHold = typeof plan !== 'string' && this.#mayRepeat(request, reply);
    return andThen(mayHold ? this.#services.repeatedStreams.hold(request, reply) : undefined, () => {
      if (declined === undefined && Buffer.isBuffer(reply.body)) reply.origin = reply.body;
      return andThen(
        typeof plan === 'string' ? plan : this.#encode(request, reply, plan, against),
        (outcome: Outcome) => {
          reply.outcome = outcome;
          return reply;
        },
      );
    });
  }

  /** Replaces a stored variant by a delta that is made now, if that is smaller. */
  async encodeAgain(request: Request, reply: Reply, dictionary: Buffer): Promise<Reply> {
    const { origin, headers } = reply;
    const [preset] = acceptedDeltas(request, this.#deltaPresets, headers['content-encoding'] ?? 'identity');
    if (!preset || !Buffer.isBuffer(origin) || origin.length > DICTIONARY_REACH * dictionary.length)
      return reply;
    const encoded = await this.#whole.encode(origin, undefined, [], undefined, { dictionary, preset });
    if (typeof encoded === 'string' || encoded.body.length >= Number(headers['content-length'])) return reply;
    headers['content-encoding'] = DELTA_CODINGS[preset.coding];
    markChanged(reply, headers['content-encoding'], encoded.body.length);
    return Object.assign(reply, { body: encoded.body, outcome: encoded.outcome, tier: undefined });
  }

  /** Whether `encode` would try to compress the body of a reply with this head. */
  wantsBody(request: Request, path: string, head: Reply): boolean {
    const plan =
      this.#decline(path, head) ?? this.#decider.decide(request, head.headers['content-type'] ?? '');
    return typeof plan !== 'string';
  }

  /** Whether a client that accepts a coding would get this reply compressed. */
  mayCompress(request: Request, path: string, reply: Reply): boolean {
    if (this.#decline(path, reply) !== undefined) return false;
    const plan = this.#decider.decide(request, reply.headers['content-type'] ?? '');
    return typeof plan !== 'string' || !rulesOutCodings(plan);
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
    if (!this.#isListed(path, headers['content-type'] ?? '') || isGrpc(headers)) return 'type';
    const size = Buffer.isBuffer(body) ? body.length : Number(headers['content-length']);
    return Number.isNaN(size) ? undefined : declineBySize(compression, size);
  }

  #against(request: Request, dictionary: Buffer, [preferred = []]: Preference): Against | undefined {
    const [preset] = acceptedDeltas(request, this.#deltaPresets, preferred[0] ?? 'identity');
    return preset && { dictionary, preset };
  }

  #mayRepeat({ method }: Request, { status, headers, body }: Reply): boolean {
    const { dynamic, largeSize } = this.#config.compression;
    return (
      body instanceof Readable &&
      dynamic.reuse &&
      method === 'GET' &&
      status === 200 &&
      !isEventStream(headers) &&
      !(Number(headers['content-length']) > largeSize)
    );
  }

  #watch(request: Request, reply: Reply, body: Readable, plan: Preference): void {
    const { largeSize, dynamic } = this.#config.compression;
    const isShared = isShareable(request, reply);
    // A host application that streams a short body has flushed it, and expects each part to be sent at once.
    const minSize = reply.received ? 0 : dynamic.bufferLimit;
    this.#services.repeatedStreams.watch(
      request,
      body,
      largeSize,
      (hash, size) =>
        size > minSize &&
        ((isShared && this.#whole.recordStreamed(hash, size) > 1) || this.#whole.isStored(hash, size, plan)),
    );
  }

  #encodeWhole(
    request: Request,
    reply: Reply,
    body: Buffer,
    plan: Preference,
    against: Against | undefined,
  ): MaybePromise<Outcome> {
    const { stored } = reply;
    const knownHash = stored?.body === body ? stored.hash : undefined;
    // A private body gets no stored delta, and the dictionary gains it more than a stored variant would.
    const needsDictionary =
      against && body.length <= DICTIONARY_REACH * against.dictionary.length && !isShareable(request, reply);
    const isReused = this.#config.compression.dynamic.reuse && !needsDictionary;
    const hash = isReused ? (knownHash ?? this.#whole.hashOf(body)) : undefined;
    const isPrivate =
      hash !== undefined && (!isShareable(request, reply) || this.#services.bodies.isPrivate(hash));
    const owner = isPrivate ? sha256(identityOf(request)) : undefined;
    reply.hash = hash;
    return andThen(this.#whole.encode(body, hash, plan, owner, against), (encoded) => {
      if (typeof encoded === 'string') return encoded;
      if (encoded.outcome !== 'hit') request.trace?.('compression', this.#whyNoVariant(request, reply, hash));
      const load = request.recorder && this.#whole.loaderOf(encoded, plan);
      if (load) request.recorder?.loadWith(encoded.body, load);
      reply.body = encoded.body;
      reply.sourceBytes = body.length;
      if (encoded.outcome !== 'dynamic') reply.tier = encoded.tier ?? 'memory';
      this.#label(
        reply,
        against && encoded.isDelta ? DELTA_CODINGS[against.preset.coding] : encoded.coding,
        encoded.body.length,
      );
      return encoded.outcome;
    });
  }

  #whyNoVariant(request: Request, reply: Reply, hash: string | undefined): string {
    const { dynamic, onDemand } = this.#config.compression;
    const start = 'No stored variant is used:';
    if (!dynamic.reuse) return `${start} compression.dynamic.reuse is off.`;
    if (hash === undefined || !isShareable(request, reply))
      return `${start} the response may not be shared. ${NOT_STORED[whyPrivate(request, reply) ?? 'status']}`;
    if (this.#services.bodies.isPrivate(hash))
      return `${start} the same body was private in another response.`;
    const count = this.#whole.timesSeen(hash);
    if (count < dynamic.promoteAfter)
      return `${start} one is built after ${dynamic.promoteAfter} identical responses, and this worker has seen ${count}.`;
    return `${start} ${onDemand ? 'it is queued, and not built yet' : 'compression.onDemand is off'}.`;
  }

  #encode(
    request: Request,
    reply: Reply,
    plan: Preference,
    against: Against | undefined,
  ): MaybePromise<Outcome> {
    const { compression } = this.#config;
    const { body, headers } = reply;
    if (Buffer.isBuffer(body)) return this.#encodeWhole(request, reply, body, plan, against);
    const preset = this.#services.compressor.preset(compression, fastestOf(plan));
    if (typeof preset === 'string') return preset;
    if (body instanceof Readable) {
      const encoded = this.#services.streams.encode(
        body,
        against?.preset ?? preset,
        isEventStream(headers) ? 0 : compression.dynamic.flush,
        against?.dictionary,
      );
      if (!encoded) return 'overloaded';
      if (this.#mayRepeat(request, reply)) this.#watch(request, reply, body, plan);
      reply.body = encoded.stream;
      reply.flush = encoded.flush;
      body.on('data', (chunk: Buffer) => (reply.sourceBytes = (reply.sourceBytes ?? 0) + chunk.length));
    }
    // With no body it is a HEAD, which gets the headers of its GET.
    this.#label(reply, against ? DELTA_CODINGS[against.preset.coding] : preset.coding, undefined);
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
