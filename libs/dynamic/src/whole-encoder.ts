import { isBytesEntry, NO_GAIN, release, VariantFinder, type CacheServices } from '@bellows/cache';
import { bestPreset, codingsBy, type Preference, type Preset, type RequestCompressor } from '@bellows/codec';
import { CODINGS, type Coding, type CompressionConfig } from '@bellows/config';
import { andThen, type MaybePromise } from '@bellows/http';
import type { Outcome, Reason } from '@bellows/telemetry';
import type { BodyCache, SeenBody } from './body-cache.ts';
import type { StreamEncoders } from './stream-encoder.ts';

/** The minimum intervals between cache lookups, and between queued jobs, for a repeated body's best-level variants. */
const LOOKUP_INTERVAL = 250;
const ENQUEUE_INTERVAL = 5000;
const BY_SPEED = codingsBy('speedRank');

export interface CompressionServices extends CacheServices {
  readonly compressor: RequestCompressor;
  readonly bodies: BodyCache;
  readonly streams: StreamEncoders;
}

export interface EncodedBody {
  readonly coding: Coding;
  readonly body: Buffer;
  readonly outcome: Outcome;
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

  /** With no `hash` nothing is reused. Only a body that `isShareable` ever leaves this process's memory. */
  encode(
    source: Buffer,
    hash: string | undefined,
    preference: Preference,
    isShareable: () => boolean,
  ): MaybePromise<EncodedBody | Reason> {
    const { bodies } = this.#services;
    const { dynamic } = this.#config;
    const coding = fastestOf(preference);
    const seenBody = hash === undefined ? undefined : bodies.record(this.#levels, hash, source.length);
    const isRepeated = seenBody !== undefined && seenBody.count > 1;

    if (
      seenBody &&
      seenBody.count >= dynamic.promoteAfter &&
      isShareable() &&
      !bodies.isPrivate(seenBody.content.hash)
    ) {
      const best = this.#variants.inMemory(seenBody.content, preference);
      if (best && isBytesEntry(best.entry))
        return { coding: best.coding, body: best.entry.body, outcome: 'hit' };
      void this.#promote(seenBody, source, preference);
    }
    const earlier = isRepeated
      ? (bodies.find(seenBody, coding, this.#config[coding].quick)?.body ?? seenBody.running[coding])
      : undefined;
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
