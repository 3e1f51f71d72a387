import type { WantedDelta } from '@bellows/cache/demand';
import { isBytesEntry, release } from '@bellows/cache/entry';
import type { Front } from '@bellows/cache/front';
import { dictionaryKey, variantKey } from '@bellows/cache/key';
import type { Search } from '@bellows/cache/tiers';
import { DELTA_CODINGS, deltaRecipes } from '@bellows/codec/delta';
import { negotiate } from '@bellows/codec/negotiate';
import type { Config } from '@bellows/config/config';
import { markChanged } from '@bellows/dynamic/validators';
import { sha256 } from '@bellows/files/sha256';
import { addVary, dropBody, hasToken, type Reply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { isShareable } from '@bellows/http/shareable';
import type { Target } from '@bellows/http/target';
import { variantTag } from '@bellows/static/etag';
import { metrics } from '@bellows/telemetry/metrics';
import type { Outcome } from '@bellows/telemetry/outcomes';
import { LRUCache } from 'lru-cache';
import { familyOf, hasLifetime, type Family } from './family.ts';
import { offerField, patternFor } from './match.ts';
import { availableDictionary, mayRead } from './request.ts';

/** How often a worker makes sure that a version which it offers is still kept. */
const KEEP_INTERVAL = 10_000;
/** With these, this client is to get no coding at all. */
const RULED_OUT = new Set<Outcome>(['http10', 'proxied', 'no-gzip', 'no-transform', 'disabled']);

interface Offer {
  readonly family: Family;
  readonly field: string;
  hash?: string;
  keptAt: number;
}

/** Offers responses as dictionaries, and puts a delta in a response's place where the client holds one (RFC 9842). */
export class DictionaryStage {
  readonly #config: Config;
  readonly #front: Front;
  readonly #offers = new LRUCache<string, Offer>({ max: 2000 });
  #last = { control: '', expires: undefined as string | undefined, lasts: false };

  constructor(config: Config, front: Front) {
    this.#config = config;
    this.#front = front;
  }

  apply(request: Request, target: Target, reply: Reply): Reply | Promise<Reply> {
    const { headers, origin, status } = reply;
    if (headers.vary === undefined || !this.#qualifies(request, reply)) return reply;
    if (origin || status === 304 || status === 206) addVary(headers, 'Available-Dictionary');
    if (!origin || status !== 200 || RULED_OUT.has(reply.outcome) || !this.#fits(reply)) return reply;

    const hash = (reply.hash ??= Buffer.isBuffer(origin) ? sha256(origin) : undefined);
    if (hash === undefined) return reply;
    const offer = this.#offerFor(target);
    const wanted = { family: offer.family, hash, origin, recipes: [] };
    headers['use-as-dictionary'] = offer.field;
    if (offer.hash !== hash || request.receivedAt - offer.keptAt > KEEP_INTERVAL)
      void this.#keep(offer, wanted);

    const dictionary = availableDictionary(request.headers);
    return dictionary !== undefined && mayRead(request.headers, headers)
      ? this.#withDelta(request, reply, wanted, dictionary)
      : reply;
  }

  #qualifies(request: Request, reply: Reply): boolean {
    const { headers, source } = reply;
    const control = headers['cache-control'] ?? '';
    if (control !== this.#last.control || headers.expires !== this.#last.expires)
      this.#last = { control, expires: headers.expires, lasts: hasLifetime(headers) };
    if (!this.#last.lasts || source === 'none' || headers['use-as-dictionary'] !== undefined) return false;
    // A server in front may guard the file. And but for assets, every passing state of a cacheable API would be kept.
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
      // The pattern is matched against URLs as this client spells them.
      const field = offerField(this.#config.dictionary.match ?? patternFor(escaped));
      this.#offers.set(escaped, (offer = { family: familyOf(this.#config, path), field, keptAt: 0 }));
    }
    return offer;
  }

  async #keep(offer: Offer, wanted: WantedDelta): Promise<void> {
    Object.assign(offer, { hash: wanted.hash, keptAt: performance.now() });
    const { compression } = this.#config;
    if (!(await this.#isKept(offer.family, wanted.hash, {})) && compression.onDemand)
      this.#front.demand.wantDelta({ ...wanted, recipes: deltaRecipes(this.#config) });
  }

  async #isKept(family: Family, hash: string, search: Search): Promise<boolean> {
    const key = dictionaryKey(family.id, hash);
    const [size] = await this.#front.tiers.sizes([key], search);
    if (size !== undefined) this.#front.demand.used(key);
    return size !== undefined;
  }

  async #withDelta(request: Request, reply: Reply, wanted: WantedDelta, dictionary: string): Promise<Reply> {
    const { tiers, demand } = this.#front;
    const offered = deltaRecipes(this.#config);
    const ordinary = reply.headers['content-encoding'] ?? 'identity';
    const [welcome = []] = negotiate(request.headers['accept-encoding'] ?? '', [
      ...offered.map(({ coding }) => DELTA_CODINGS[coding]),
      ordinary,
    ]);
    const recipes = offered.filter(({ coding }) => welcome.includes(DELTA_CODINGS[coding]));
    const keys = recipes.map(({ coding, level }) => variantKey(wanted.hash, coding, level, dictionary));
    const search: Search = {};
    const sizes = keys.length > 0 ? await tiers.sizes(keys, search) : [];

    const missing = recipes.filter((_, index) => sizes[index] === undefined);
    // Only against a version that was offered for this pattern, so that no client chooses the work.
    if (
      missing.length > 0 &&
      this.#config.compression.onDemand &&
      (await this.#isKept(wanted.family, dictionary, search))
    )
      demand.wantDelta({ ...wanted, recipes: missing, dictionary });

    const usual = Number(reply.headers['content-length']);
    const index = sizes.indexOf(Math.min(...sizes.map((size) => size || Infinity)));
    const [key, recipe] = [keys[index], recipes[index]];
    const entry =
      key !== undefined && (sizes[index] ?? usual) < usual ? await tiers.get(key, search) : undefined;
    if (key === undefined || !recipe || !entry || !isBytesEntry(entry)) {
      release(entry);
      return reply;
    }
    const coding = DELTA_CODINGS[recipe.coding];
    demand.used(key);
    if (request.method === 'GET') metrics.deltaSavings.of().value += usual - entry.size;
    dropBody(reply);
    Object.assign(reply, {
      body: entry.body,
      outcome: 'delta',
      tier: search.tier,
      sourceBytes: reply.sourceBytes ?? usual,
    });
    markChanged(reply, coding, entry.size);
    reply.headers['content-encoding'] = coding;
    if (reply.source === 'file' && reply.headers.etag !== undefined)
      reply.headers.etag = variantTag(wanted.hash, { coding, entry });
    return reply;
  }
}
