import {
  dictionaryKey,
  isBytesEntry,
  release,
  variantKey,
  type CacheServices,
  type DeltaWork,
  type TierLookup,
} from '@bellows/cache';
import { DELTA_CODINGS, deltaPresets, negotiate } from '@bellows/codec';
import type { Config } from '@bellows/config';
import { sha256 } from '@bellows/files';
import {
  addVary,
  dropBody,
  hasToken,
  isShareable,
  markChanged,
  variantTag,
  type Reply,
  type Request,
  type Target,
} from '@bellows/http';
import type { Outcome } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';
import { dictionaryGroupOf, hasLifetime, type DictionaryGroup } from './group.ts';
import { offerField, patternFor } from './match.ts';
import { availableDictionary, mayRead } from './request.ts';

/** How often a worker checks that a version that it offers is still stored. */
const STORE_CHECK_INTERVAL = 10_000;
/** Outcomes that rule out any coding for this request, including a delta. */
const RULED_OUT = new Set<Outcome>(['http10', 'proxied', 'no-gzip', 'no-transform', 'disabled']);

interface Offer {
  readonly group: DictionaryGroup;
  readonly field: string;
  hash?: string;
  checkedAt: number;
}

/** Offers responses as dictionaries, and sends a delta to a client that holds an earlier version (RFC 9842). */
export class DeltaEncoder {
  readonly #config: Config;
  readonly #services: CacheServices;
  readonly #offers = new LRUCache<string, Offer>({ max: 2000 });
  #last = { control: '', expires: undefined as string | undefined, isCacheable: false };

  constructor(config: Config, services: CacheServices) {
    this.#config = config;
    this.#services = services;
  }

  apply(request: Request, target: Target, reply: Reply): Reply | Promise<Reply> {
    const { headers, origin, status } = reply;
    if (headers.vary === undefined || !this.#qualifies(request, reply)) return reply;
    if (origin || status === 304 || status === 206) addVary(headers, 'Available-Dictionary');
    if (!origin || status !== 200 || RULED_OUT.has(reply.outcome) || !this.#fits(reply)) return reply;

    const hash = (reply.hash ??= Buffer.isBuffer(origin) ? sha256(origin) : undefined);
    if (hash === undefined) return reply;
    const offer = this.#offerFor(target);
    const work = { group: offer.group, hash, origin, presets: [] };
    headers['use-as-dictionary'] = offer.field;
    request.recorder?.expireIn(STORE_CHECK_INTERVAL);
    if (offer.hash !== hash || this.#services.clock.monotonic() - offer.checkedAt > STORE_CHECK_INTERVAL)
      void this.#ensureStored(offer, work);

    const dictionary = availableDictionary(request.headers);
    return dictionary !== undefined && mayRead(request.headers, headers)
      ? this.#withDelta(request, reply, work, dictionary)
      : reply;
  }

  #qualifies(request: Request, reply: Reply): boolean {
    const { headers, source } = reply;
    const control = headers['cache-control'] ?? '';
    if (headers.expires !== undefined) request.recorder?.expireIn(1000);
    if (control !== this.#last.control || headers.expires !== this.#last.expires)
      this.#last = {
        control,
        expires: headers.expires,
        isCacheable: hasLifetime(headers, this.#services.clock.now()),
      };
    if (!this.#last.isCacheable || source === 'none' || headers['use-as-dictionary'] !== undefined)
      return false;
    // A proxy in front may protect a file that is requested with credentials. Upstream responses must be immutable or
    // have `dictionary.match`, or every version of a cacheable API response would be stored.
    const isWanted =
      source === 'file'
        ? request.headers.authorization === undefined
        : hasToken(control, 'immutable') || this.#config.dictionary.match !== undefined;
    return isWanted && isShareable(request, reply);
  }

  #fits({ sourceBytes, headers }: Reply): boolean {
    return (sourceBytes ?? Number(headers['content-length'])) <= this.#config.dictionary.maxSize;
  }

  #offerFor({ path, escaped }: Target): Offer {
    let offer = this.#offers.get(escaped);
    if (!offer) {
      // The browser matches the pattern against escaped URLs, so it is built from the client's own escaping.
      const field = offerField(this.#config.dictionary.match ?? patternFor(escaped));
      this.#offers.set(
        escaped,
        (offer = { group: dictionaryGroupOf(this.#config, path), field, checkedAt: 0 }),
      );
    }
    return offer;
  }

  async #ensureStored(offer: Offer, work: DeltaWork): Promise<void> {
    Object.assign(offer, { hash: work.hash, checkedAt: this.#services.clock.monotonic() });
    const { compression } = this.#config;
    if (!(await this.#isStored(offer.group, work.hash, {})) && compression.onDemand)
      this.#services.background.enqueueDelta({ ...work, presets: deltaPresets(this.#config) });
  }

  async #isStored(group: DictionaryGroup, hash: string, lookup: TierLookup): Promise<boolean> {
    const key = dictionaryKey(group.id, hash);
    const [size] = await this.#services.tiers.sizes([key], lookup);
    if (size !== undefined) this.#services.background.markUsed(key);
    return size !== undefined;
  }

  async #withDelta(request: Request, reply: Reply, work: DeltaWork, dictionary: string): Promise<Reply> {
    const { tiers, background, telemetry } = this.#services;
    const offered = deltaPresets(this.#config);
    const ordinary = reply.headers['content-encoding'] ?? 'identity';
    const [preferred = []] = negotiate(request.headers['accept-encoding'] ?? '', [
      ...offered.map(({ coding }) => DELTA_CODINGS[coding]),
      ordinary,
    ]);
    const presets = offered.filter(({ coding }) => preferred.includes(DELTA_CODINGS[coding]));
    const keys = presets.map(({ coding, level }) => variantKey(work.hash, coding, level, dictionary));
    const lookup: TierLookup = {};
    const sizes = keys.length > 0 ? await tiers.sizes(keys, lookup) : [];

    const missing = presets.filter((_, index) => sizes[index] === undefined);
    // Build only against a version that was offered for this pattern, so that a client cannot cause arbitrary work.
    if (
      missing.length > 0 &&
      this.#config.compression.onDemand &&
      (await this.#isStored(work.group, dictionary, lookup))
    )
      background.enqueueDelta({ ...work, presets: missing, dictionary });

    const ordinarySize = Number(reply.headers['content-length']);
    const index = sizes.indexOf(Math.min(...sizes.map((size) => size || Infinity)));
    const [key, preset] = [keys[index], presets[index]];
    const entry =
      key !== undefined && (sizes[index] ?? ordinarySize) < ordinarySize
        ? await tiers.get(key, lookup)
        : undefined;
    if (key === undefined || !preset || !entry || !isBytesEntry(entry)) {
      release(entry);
      return reply;
    }
    const coding = DELTA_CODINGS[preset.coding];
    background.markUsed(key);
    if (request.method === 'GET') telemetry.metrics.deltaSavings.of().value += ordinarySize - entry.size;
    dropBody(reply);
    Object.assign(reply, {
      body: entry.body,
      outcome: 'delta',
      tier: lookup.tier,
      sourceBytes: reply.sourceBytes ?? ordinarySize,
    });
    markChanged(reply, coding, entry.size);
    reply.headers['content-encoding'] = coding;
    if (reply.source === 'file' && reply.headers.etag !== undefined)
      reply.headers.etag = variantTag(work.hash, { coding, entry });
    return reply;
  }
}
