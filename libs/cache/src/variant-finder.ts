import { bestLevel, type Preference } from '@bellows/codec';
import type { Coding, CompressionConfig } from '@bellows/config';
import type { Entry } from './entry.ts';
import { variantKey } from './key.ts';
import type { SourceVariants } from './source-variants.ts';
import type { Tier } from './store.ts';
import type { TierLookup, Tiers } from './tiers.ts';
import { TokenBucket } from './token-bucket.ts';

/**
 * How many requests that have a variant in memory may search the tiers for a smaller one that was missing. Without a
 * limit, a site whose variants do not all fit on disk would search on every request.
 */
const SEARCHES = { burst: 500, perSecond: 10 };

export interface Variant {
  readonly coding: Coding;
  readonly entry: Entry;
  readonly outcome: 'hit' | 'quick';
  readonly tier?: Tier;
}

/** Finds the best-level variant to answer a request with. */
export class VariantFinder {
  readonly #config: CompressionConfig;
  readonly #tiers: Tiers;
  readonly #onUse: (key: string) => void;
  readonly #searches = new TokenBucket(SEARCHES);

  /** `onUse` is also called for memory hits, which keeps those entries from being evicted on disk and in Redis. */
  constructor(config: CompressionConfig, tiers: Tiers, onUse: (key: string) => void) {
    this.#config = config;
    this.#tiers = tiers;
    this.#onUse = onUse;
  }

  /** The smallest known variant, if it is in memory, even if one that is not yet built could be smaller. */
  anyInMemory(content: SourceVariants, preference: Preference): Variant | undefined {
    const coding = content.finalChoice(preference) ?? content.choose(preference);
    if (coding === undefined) return undefined;
    const key = this.#keyOf(content, coding);
    const entry = this.#tiers.memory.get(key);
    return entry && this.#hit(key, coding, entry, 'memory');
  }

  /** The hot path: the choice if it is in memory, without waiting for anything. */
  inMemory(content: SourceVariants, preference: Preference): Variant | undefined {
    const isOpen = content.finalChoice(preference) === undefined && content.choose(preference) !== undefined;
    return isOpen && this.#searches.take() ? undefined : this.anyInMemory(content, preference);
  }

  /** Returns a function that repeats a hit of `inMemory`, for as long as that would give the same bytes. */
  loaderOf(content: SourceVariants, preference: Preference, coding: Coding): () => Buffer | undefined {
    const key = this.#keyOf(content, coding);
    const slot = this.#tiers.memory.slotOf(key);
    return () => {
      const chosen =
        content.finalChoice(preference) ?? (this.#searches.isEmpty ? content.choose(preference) : undefined);
      if (chosen !== coding || !slot?.entry) return undefined;
      slot.isUsed = true;
      this.#tiers.count('memory');
      this.#onUse(key);
      return slot.entry.body;
    };
  }

  /** The final choice if it is on disk. A miss is not counted, and is left to `find`. */
  async onDisk(content: SourceVariants, preference: Preference): Promise<Variant | undefined> {
    const coding = content.finalChoice(preference);
    if (coding === undefined) return undefined;
    const key = this.#keyOf(content, coding);
    const entry = await this.#tiers.get(key);
    return entry?.size ? this.#hit(key, coding, entry, 'disk') : undefined;
  }

  /** The smallest variant in memory or on disk, if there is one. The source's hash does not leave the node. */
  onNode(content: SourceVariants, preference: Preference): Promise<Variant | undefined> | undefined {
    const [preferred = []] = preference;
    const sizes = this.#tiers.sizesOnNode(preferred.map((coding) => this.#keyOf(content, coding)));
    const coding = preferred[sizes.indexOf(Math.min(...sizes.map((size) => size || Infinity)))];
    if (coding === undefined) return undefined;
    for (const [index, each] of preferred.entries()) if (sizes[index]) content.setSize(each, sizes[index]);
    const key = this.#keyOf(content, coding);
    const tier = this.#tiers.memory.slotOf(key) ? 'memory' : 'disk';
    return this.#tiers.get(key).then((entry) => entry && this.#hit(key, coding, entry, tier));
  }

  /** Searches every tier. Afterwards, `content.missingCodings` lists the variants that should be built. */
  async find(content: SourceVariants, preference: Preference): Promise<Variant | undefined> {
    const lookup: TierLookup = {};
    const unknown = preference.flat().filter((coding) => !content.hasSize(coding));
    if (unknown.length > 0) {
      const sizes = await this.#tiers.sizes(
        unknown.map((coding) => this.#keyOf(content, coding)),
        lookup,
      );
      for (const [index, coding] of unknown.entries())
        if (!content.hasSize(coding)) content.setSize(coding, sizes[index]);
    }
    for (let tries = preference.flat().length; tries > 0; tries--) {
      const coding = content.choose(preference);
      if (coding === undefined) break;
      const key = this.#keyOf(content, coding);
      const entry = await this.#tiers.get(key, lookup);
      content.setSize(coding, entry?.size);
      if (entry?.size) return this.#hit(key, coding, entry, lookup.tier ?? 'memory');
    }
    if (content.missingCodings(preference).length > 0) this.#tiers.count(undefined);
    return undefined;
  }

  #hit(key: string, coding: Coding, entry: Entry, tier: Tier): Variant {
    this.#tiers.count(tier);
    this.#onUse(key);
    return { coding, entry, outcome: 'hit', tier };
  }

  #keyOf(content: SourceVariants, coding: Coding): string {
    return variantKey(content.hash, coding, bestLevel(this.#config, coding, content.size));
  }
}
