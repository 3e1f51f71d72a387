import { dictionaryKey, type CacheServices, type DeltaWork } from '@bellows/cache';
import { deltaPresets } from '@bellows/codec';
import type { Config } from '@bellows/config';
import { andThen, type MaybePromise, type Target } from '@bellows/http';
import { LRUCache } from 'lru-cache';
import { dictionaryGroupOf, type DictionaryGroup } from './group.ts';
import { offerField, patternFor } from './match.ts';

/** The time between checks that a version is stored. It starts short, and doubles for as long as the version is not. */
const CHECK_INTERVAL = { least: 25, most: 10_000 };

/** One URL's `Use-As-Dictionary`, and what is known of its current version. */
export interface Offer {
  readonly group: DictionaryGroup;
  readonly field: string;
  version?: Version;
}

interface Version {
  readonly hash: string;
  isStored: boolean;
  checking: Promise<boolean> | undefined;
  interval: number;
  checkAt: number;
  enqueuedAt: number;
}

/** Knows which versions are stored. Any other is not offered, since no delta could ever be built against it. */
export class Offers {
  readonly #config: Config;
  readonly #services: CacheServices;
  readonly #byPath = new LRUCache<string, Offer>({ max: 2000 });

  constructor(config: Config, services: CacheServices) {
    this.#config = config;
    this.#services = services;
  }

  offerFor({ path, escaped }: Target): Offer {
    let offer = this.#byPath.get(escaped);
    if (!offer) {
      // The browser matches the pattern against escaped URLs, so it is built from the client's own escaping.
      const field = offerField(this.#config.dictionary.match ?? patternFor(escaped));
      this.#byPath.set(escaped, (offer = { group: dictionaryGroupOf(this.#config, path), field }));
    }
    return offer;
  }

  /** Whether this version is stored. If not, it is queued for that. */
  isStored(offer: Offer, source: Pick<DeltaWork, 'hash' | 'origin'>): MaybePromise<boolean> {
    const { tiers, background, clock } = this.#services;
    const { hash } = source;
    if (offer.version?.hash !== hash)
      offer.version = {
        hash,
        isStored: false,
        checking: undefined,
        interval: 0,
        checkAt: 0,
        enqueuedAt: -Infinity,
      };
    const { version, group } = offer;
    const now = clock.monotonic();
    if (version.checking || now < version.checkAt) return version.checking ?? version.isStored;

    const key = dictionaryKey(group.id, hash);
    const answer = andThen(tiers.isPersisted(key), (isStored) => {
      const { least, most } = CHECK_INTERVAL;
      if (isStored) background.markUsed(key);
      else if (now - version.enqueuedAt >= most && this.#config.compression.onDemand) {
        Object.assign(version, { enqueuedAt: now, interval: version.isStored ? 0 : version.interval });
        background.enqueueDelta({ ...source, group, presets: deltaPresets(this.#config) });
      }
      const interval = isStored ? most : Math.min(most, Math.max(least, 2 * version.interval));
      Object.assign(version, { isStored, interval, checkAt: now + interval, checking: undefined });
      return isStored;
    });
    if (answer instanceof Promise) version.checking = answer;
    return answer;
  }

  /** The milliseconds for which the last answer of `isStored` holds. */
  validity({ version }: Offer): number {
    return (version?.checkAt ?? 0) - this.#services.clock.monotonic();
  }
}
