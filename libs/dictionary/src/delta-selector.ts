import {
  isBytesEntry,
  release,
  variantKey,
  type BytesEntry,
  type CacheServices,
  type DeltaWork,
  type TierLookup,
} from '@bellows/cache';
import { acceptedDeltas, DELTA_CODINGS, deltaPresets, type DeltaPreset } from '@bellows/codec';
import type { Config } from '@bellows/config';
import {
  dropBody,
  markChanged,
  variantTag,
  type MaybePromise,
  type Reply,
  type Request,
} from '@bellows/http';
import { LRUCache } from 'lru-cache';

/** A source, and the dictionary that the client holds. */
export interface DeltaPair extends Pick<DeltaWork, 'group' | 'hash' | 'origin'> {
  readonly dictionary: string;
}

interface Choice {
  readonly key: string;
  readonly coding: string;
  /** Infinity where a delta gains nothing. */
  readonly size: number;
}

const MAX_CHOICES = 20_000;

/** Replaces a reply's body by the smallest stored delta, and queues those that are missing. */
export class DeltaSelector {
  readonly #config: Config;
  readonly #services: CacheServices;
  readonly #presets: DeltaPreset[];
  /** The smallest of each set of deltas that is complete, by their keys. */
  readonly #choices = new LRUCache<string, Choice>({ maxSize: MAX_CHOICES, sizeCalculation: () => 1 });

  constructor(config: Config, services: CacheServices) {
    this.#config = config;
    this.#services = services;
    this.#presets = deltaPresets(config);
  }

  /** A delta is built only if `isOffered` says so of the dictionary, so that a client cannot cause arbitrary work. */
  select(
    request: Request,
    reply: Reply,
    pair: DeltaPair,
    isOffered: (lookup: TierLookup) => MaybePromise<boolean>,
  ): MaybePromise<Reply> {
    const presets = acceptedDeltas(request, this.#presets, reply.headers['content-encoding'] ?? 'identity');
    if (presets.length === 0) return reply;
    const keys = presets.map(({ coding, level }) => variantKey(pair.hash, coding, level, pair.dictionary));
    const known = this.#choices.get(keys.join());
    if (known && !isSmaller(known, reply)) return reply;
    const entry = known && this.#services.tiers.memory.get(known.key);
    return entry
      ? this.#send(request, reply, pair, known, entry, 'memory')
      : this.#search(request, reply, pair, presets, keys, isOffered);
  }

  async #search(
    request: Request,
    reply: Reply,
    pair: DeltaPair,
    presets: readonly DeltaPreset[],
    keys: readonly string[],
    isOffered: (lookup: TierLookup) => MaybePromise<boolean>,
  ): Promise<Reply> {
    const { tiers, background } = this.#services;
    const lookup: TierLookup = {};
    const sizes = await tiers.sizes(keys, lookup);
    const missing = presets.filter((_, index) => sizes[index] === undefined);
    if (missing.length > 0 && this.#config.compression.onDemand && (await isOffered(lookup)))
      background.enqueueDelta({ ...pair, presets: missing });

    const choice = presets
      .map(({ coding }, index) => ({
        key: keys[index] as string,
        coding: DELTA_CODINGS[coding],
        size: sizes[index] || Infinity,
      }))
      .reduce((best, each) => (each.size < best.size ? each : best));
    if (missing.length === 0) this.#choices.set(keys.join(), choice);
    const entry = isSmaller(choice, reply) ? await tiers.get(choice.key, lookup) : undefined;
    if (entry && isBytesEntry(entry)) return this.#send(request, reply, pair, choice, entry, lookup.tier);
    release(entry);
    return reply;
  }

  #send(
    request: Request,
    reply: Reply,
    { hash }: DeltaPair,
    { key, coding }: Choice,
    entry: BytesEntry,
    tier: string | undefined,
  ): Reply {
    const ordinarySize = Number(reply.headers['content-length']);
    const load = this.#loaderOf(key, request.method === 'GET' ? ordinarySize - entry.size : 0);
    load();
    request.recorder?.loadWith(entry.body, load);
    dropBody(reply);
    Object.assign(reply, {
      body: entry.body,
      outcome: 'delta',
      tier,
      sourceBytes: reply.sourceBytes ?? ordinarySize,
    });
    markChanged(reply, coding, entry.size);
    reply.headers['content-encoding'] = coding;
    if (reply.source === 'file' && reply.headers.etag !== undefined)
      reply.headers.etag = variantTag(hash, { coding, entry });
    return reply;
  }

  /** Returns a function that counts one use of the delta, and gets it for as long as it stays in memory. */
  #loaderOf(key: string, saving: number): () => Buffer | undefined {
    const { tiers, background, telemetry } = this.#services;
    const slot = tiers.memory.slotOf(key);
    return () => {
      if (slot && !slot.entry) return undefined;
      if (slot) slot.isUsed = true;
      background.markUsed(key);
      telemetry.metrics.deltaSavings.of().value += saving;
      return slot?.entry?.body;
    };
  }
}

function isSmaller({ size }: Choice, { headers }: Reply): boolean {
  return size < Number(headers['content-length']);
}
