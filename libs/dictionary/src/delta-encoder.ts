import { dictionaryKey, type CacheServices } from '@bellows/cache';
import { rulesOutCodings } from '@bellows/codec';
import type { Config } from '@bellows/config';
import { sha256 } from '@bellows/files';
import {
  addVary,
  andThen,
  hasToken,
  isShareable,
  type MaybePromise,
  type Reply,
  type Request,
  type Target,
} from '@bellows/http';
import { DeltaSelector } from './delta-selector.ts';
import { hasLifetime } from './group.ts';
import { Offers } from './offers.ts';
import { availableDictionary, isDelta, mayRead } from './request.ts';

/** Offers responses as dictionaries, and sends a delta to a client that holds an earlier version (RFC 9842). */
export class DeltaEncoder {
  readonly selector: DeltaSelector;
  readonly #config: Config;
  readonly #services: CacheServices;
  readonly #offers: Offers;
  #last = { control: '', expires: undefined as string | undefined, isCacheable: false };

  constructor(config: Config, services: CacheServices) {
    this.selector = new DeltaSelector(config, services);
    this.#config = config;
    this.#services = services;
    this.#offers = new Offers(config, services);
  }

  apply(request: Request, target: Target, reply: Reply): MaybePromise<Reply> {
    const { headers, origin, status } = reply;
    if (headers.vary === undefined || !this.#qualifies(request, reply)) return reply;
    if (origin || status === 304 || status === 206) addVary(headers, 'Available-Dictionary');
    if (!origin || status !== 200 || rulesOutCodings(reply.outcome) || !this.#fits(reply)) return reply;

    const hash = (reply.hash ??= Buffer.isBuffer(origin) ? sha256(origin) : undefined);
    if (hash === undefined) return reply;
    const offer = this.#offers.offerFor(target);
    return andThen(this.#offers.isStored(offer, { hash, origin }), (isStored) => {
      if (isStored) headers['use-as-dictionary'] = offer.field;
      request.recorder?.expireIn(this.#offers.validity(offer));
      const dictionary = availableDictionary(request.headers);
      if (dictionary === undefined || isDelta(headers) || !mayRead(request.headers, headers)) return reply;
      const { group } = offer;
      return this.selector.select(request, reply, { group, hash, origin, dictionary }, async (lookup) => {
        const key = dictionaryKey(group.id, dictionary);
        const isOffered = await this.#services.tiers.isPersisted(key, lookup);
        if (isOffered) this.#services.background.markUsed(key);
        return isOffered;
      });
    });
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
}
