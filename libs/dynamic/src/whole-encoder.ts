import {
  isBytesEntry,
  NO_GAIN,
  release,
  SourceVariants,
  VariantFinder,
  type CacheServices,
  type Variant,
} from '@bellows/cache';
import {
  bestPreset,
  codingsBy,
  type DeltaPreset,
  type Preference,
  type Preset,
  type RequestCompressor,
} from '@bellows/codec';
import { CODINGS, type Coding, type CompressionConfig } from '@bellows/config';
import { andThen, type MaybePromise } from '@bellows/http';
import type { Outcome, Reason } from '@bellows/telemetry';
import type { BodyCache, SeenBody } from './body-cache.ts';
import type { RepeatedStreams } from './repeated-streams.ts';
import type { StreamEncoders } from './stream-encoder.ts';

/** The minimum intervals between cache lookups, and between queued jobs, for a repeated body's best-level variants. */
const LOOKUP_INTERVAL = 250;
const ENQUEUE_INTERVAL = 5000;
const BY_SPEED = codingsBy('speedRank');

export interface CompressionServices extends CacheServices {
  readonly compressor: RequestCompressor;
  readonly bodies: BodyCache;
  readonly streams: StreamEncoders;
  readonly repeatedStreams: RepeatedStreams;
}

/** A dictionary that the client holds, and how to compress against it. */
export interface Against {
  readonly dictionary: Buffer;
  readonly preset: DeltaPreset;
}

export interface EncodedBody {
  readonly coding: Coding;
  /** Set if it was compressed against a dictionary. */
  readonly isDelta?: boolean;
  readonly body: Buffer;
  readonly outcome: Outcome;
  /** For a best-level variant: where it was found, and its source. */
  readonly tier?: string | undefined;
  readonly content?: SourceVariants;
}

export function fastestOf([preferred = []]: Preference): Coding {
  return BY_SPEED.find((coding) => preferred.includes(coding)) ?? 'gzip';
}

/** Compresses buffered bodies, and reuses the output for repeated ones. */
export class WholeEncoder {
  readonly #config: CompressionConfig;
  readonly #services: CompressionServices;
  readonly #variants: VariantFinder;
  readonly #levels: string;

  constructor(config: CompressionConfig, services: CompressionServices) {
    this.#config = config;
    this.#services = services;
    this.#variants = new VariantFinder(config, services.tiers, (key) => services.background.markUsed(key));
    this.#levels = CODINGS.map((coding) => config[coding].best).join();
  }

  hashOf(source: Buffer): string {
    return this.#services.bodies.hashOf(this.#levels, source);
  }

  /** Counts a shareable body that was streamed, and returns how often it has been seen. */
  recordStreamed(hash: string, size: number): number {
    return this.#services.bodies.record(this.#levels, hash, size).count;
  }

  timesSeen(hash: string): number {
    return this.#services.bodies.peek(this.#levels, hash)?.count ?? 0;
  }

  /** Whether this node has a best-level variant of the body for this client. */
  async isStored(hash: string, size: number, preference: Preference): Promise<boolean> {
    const variant = await this.#variants.onNode(new SourceVariants(hash, size), preference);
    release(variant?.entry);
    return variant !== undefined;
  }

  /**
   * With no `hash` nothing is reused. A private body has an `owner`. It may use what shareable responses have left,
   * but what it leaves is for that owner alone, so that timing and size tell nobody else of it.
   */
  encode(
    source: Buffer,
    hash: string | undefined,
    preference: Preference,
    owner: string | undefined,
    against?: Against,
  ): MaybePromise<EncodedBody | Reason> {
    const encodeNow = (own?: SeenBody, shared?: SeenBody): MaybePromise<EncodedBody | Reason> =>
      against ? this.#encodeAgainst(source, against) : this.#encodeQuickly(source, preference, own, shared);
    if (hash === undefined) return encodeNow();
    const { bodies, clock } = this.#services;
    const own = bodies.record(this.#levels + (owner ?? ''), hash, source.length);
    const shared = owner === undefined ? own : bodies.peek(this.#levels, hash);
    const seenBody = shared ?? own;
    const { content } = seenBody;

    const best = this.#variants.anyInMemory(content, preference);
    const isFinal = best !== undefined && content.finalChoice(preference) !== undefined;
    if (!isFinal && own === shared && own.count >= this.#config.dynamic.promoteAfter)
      void this.#promote(own, source, preference);
    const resultFor = (variant: Variant | undefined): MaybePromise<EncodedBody | Reason> => {
      if (variant && isBytesEntry(variant.entry)) {
        const { coding, entry, tier } = variant;
        return { coding, body: entry.body, outcome: 'hit', tier, content };
      }
      release(variant?.entry);
      return encodeNow(own, shared);
    };
    const now = clock.monotonic();
    if (best || now - own.checkedNodeAt < LOOKUP_INTERVAL) return resultFor(best);
    const onNode = this.#variants.onNode(content, preference);
    if (!onNode) own.checkedNodeAt = now;
    return andThen(onNode, resultFor);
  }

  /** For a ready response: a function that gets a best-level result's body again. */
  loaderOf({ content, coding }: EncodedBody, preference: Preference): (() => Buffer | undefined) | undefined {
    return content && this.#variants.loaderOf(content, preference, coding);
  }

  #encodeAgainst(source: Buffer, { dictionary, preset }: Against): MaybePromise<EncodedBody | Reason> {
    const { compressor } = this.#services;
    const allowed = compressor.deltaPreset(preset);
    return andThen(
      typeof allowed === 'string' ? allowed : compressor.compress(source, allowed, dictionary),
      (body) => {
        if (typeof body === 'string') return body;
        return body.length < source.length
          ? { coding: preset.coding, isDelta: true, body, outcome: 'dynamic' }
          : 'no-gain';
      },
    );
  }

  #encodeQuickly(
    source: Buffer,
    preference: Preference,
    seenBody: SeenBody | undefined,
    shared: SeenBody | undefined,
  ): MaybePromise<EncodedBody | Reason> {
    const coding = fastestOf(preference);
    const isRepeated = seenBody !== undefined && seenBody.count > 1;
    const outputOf = (seen: SeenBody | undefined): MaybePromise<Buffer | Reason> | undefined =>
      seen && seen.count > 1
        ? (this.#services.bodies.find(seen, coding, this.#config[coding].quick)?.body ?? seen.running[coding])
        : undefined;
    const earlier = outputOf(seenBody) ?? (shared === seenBody ? undefined : outputOf(shared));
    if (earlier !== undefined) return andThen(earlier, (body) => resultOf(coding, body, 'reused'));

    const allowed = this.#services.compressor.preset(this.#config, coding);
    if (typeof allowed === 'string') return allowed;
    // A repeated body gets the usual level even under load, since it is compressed only once.
    const preset = isRepeated ? { ...allowed, level: this.#config[coding].quick } : allowed;
    return andThen(this.#compress(source, preset, seenBody), (body) => resultOf(coding, body, 'dynamic'));
  }

  #compress(
    source: Buffer,
    preset: Preset,
    seenBody: SeenBody | undefined,
  ): Buffer | Reason | Promise<Buffer | Reason> {
    const keep = (output: Buffer | Reason): Buffer | Reason => {
      if (typeof output === 'string') return output;
      const body = output.length < source.length ? output : NO_GAIN;
      if (seenBody) this.#services.bodies.store(seenBody, { ...preset, body });
      return body;
    };
    const output = this.#services.compressor.compress(source, preset);
    if (!(output instanceof Promise)) return keep(output);
    const running = output.then(keep).finally(() => delete seenBody?.running[preset.coding]);
    if (seenBody) seenBody.running[preset.coding] = running;
    return running;
  }

  /** Loads the body's stored variants into memory, or queues jobs for them. No request waits for this. */
  async #promote(seenBody: SeenBody, bytes: Buffer, preference: Preference): Promise<void> {
    const now = this.#services.clock.monotonic();
    if (now - seenBody.lookedUpAt < LOOKUP_INTERVAL) return;
    seenBody.lookedUpAt = now;
    const { content } = seenBody;
    release((await this.#variants.find(content, preference))?.entry);
    const presets = content
      .missingCodings(preference)
      .map((coding) => bestPreset(this.#config, coding, content.size));
    if (presets.length === 0 || now - seenBody.enqueuedAt < ENQUEUE_INTERVAL || !this.#config.onDemand)
      return;
    seenBody.enqueuedAt = now;
    this.#services.background.enqueueBody({ hash: content.hash, bytes, presets });
  }
}

function resultOf(coding: Coding, body: Buffer | Reason, outcome: Outcome): EncodedBody | Reason {
  if (typeof body === 'string') return body;
  return body.length === 0 ? 'no-gain' : { coding, body, outcome };
}
