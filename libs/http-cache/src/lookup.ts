import {
  deriveRequest,
  dropBody,
  hasCredentials,
  HttpError,
  isCredential,
  type MaybePromise,
  type Reply,
} from '@bellows/http';
import { CacheKey } from './cache-key.ts';
import type { Exchange } from './exchange.ts';
import { Fetch } from './fetch.ts';
import { recordHit, sendStored } from './hit.ts';
import { whyNotReused } from './miss-reasons.ts';
import type { LockRequest } from './node/coordinator.ts';
import type { Turn } from './node/worker-locks.ts';
import type { Directives } from './policy/directives.ts';
import { isReload, mayReplaceError, mustRevalidate, reuseOf, type Reuse } from './policy/reuse.ts';
import type { CacheParts } from './services.ts';
import { receivedAtOf, type CacheRecord } from './storage/records.ts';
import { StoredResponse } from './storage/stored-response.ts';

/** A URL with `Vary` takes a round for the list of headers, one for the response, and perhaps a wait in each. */
const MAX_ROUNDS = 6;

interface Found {
  readonly key: string;
  /** Undefined if there is none that this request may use, even after validation. */
  readonly response?: StoredResponse | undefined;
  readonly reuse?: Reuse;
}

/** One GET or HEAD on its way through the cache. */
export class Lookup {
  readonly #exchange: Exchange;
  readonly #asked: Directives;
  readonly #parts: CacheParts;
  readonly #key: CacheKey;
  /** Whether it renews a response that has already been sent stale. */
  readonly #isRefresh: boolean;
  /** The hash of a body that no tier has. */
  #lost: string | undefined;

  constructor(exchange: Exchange, asked: Directives, parts: CacheParts, isRefresh = false) {
    this.#exchange = exchange;
    this.#asked = asked;
    this.#parts = parts;
    this.#key = new CacheKey(exchange);
    this.#isRefresh = isRefresh;
  }

  /** A fresh response in memory is returned without a promise. */
  run(): MaybePromise<Reply> {
    const { key, response, reuse } = this.#find();
    const body = response && reuse === 'fresh' ? this.#parts.store.bodyOf(response) : undefined;
    if (!response || !Buffer.isBuffer(body)) return this.#search();
    // A ready response does not watch the client's limits on age.
    if (this.#asked.size > 0) this.#exchange.request.recorder?.cancel();
    recordHit(this.#exchange, key, { response, body }, this.#parts);
    return sendStored(this.#exchange, { response, body }, 'hit', this.#parts.clock.now());
  }

  async #search(): Promise<Reply> {
    const { store, purges, locks, clock } = this.#parts;
    this.#exchange.request.recorder?.cancel();
    let hasWaited = false;
    for (let round = 1; ; round++) {
      await purges.catchUp();
      const found = this.#find();
      const { key, response, reuse } = found;
      if (response && this.#isSendable(found)) {
        const body = await store.bodyOf(response);
        const result = hasWaited ? 'collapsed' : reuse === 'fresh' ? 'hit' : 'stale';
        // An earlier round may have expected to forward the request.
        if (!hasWaited) delete this.#exchange.status.forwarded;
        if (body && reuse === 'stale-while-revalidate') this.#refresh(key, response);
        if (body) return sendStored(this.#exchange, { response, body }, result, clock.now());
        this.#lost = response.fields.hash;
        continue;
      }
      this.#exchange.status.forwarded = this.#reasonToForward(found);
      const request = this.#lockRequest(key);
      const load = (): Promise<boolean> => store.load(key, (record) => this.#isUsable(key, record));
      const turn = round < MAX_ROUNDS ? await locks.acquire(request, load) : locks.unlocked(request);
      if (typeof turn === 'object') return this.#fetch(turn);
      hasWaited ||= turn === 'waited';
      this.#lost = undefined;
    }
  }

  async #fetch(turn: Turn): Promise<Reply> {
    const { status, settings } = this.#exchange;
    const found = this.#find();
    const { response } = found;
    const body = response && (await this.#parts.store.bodyOf(response));
    const stale = response && body ? { response, body } : undefined;
    const replaceError = (): Reply | undefined =>
      stale &&
      mayReplaceError(stale.response, this.#asked, settings, this.#parts.clock.now()) &&
      // It may have been purged while the upstream was failing.
      this.#parts.purges.allows(stale.response)
        ? sendStored(this.#exchange, stale, 'stale', this.#parts.clock.now())
        : undefined;

    status.result = 'miss';
    status.forwarded = this.#reasonToForward(found);
    this.#exchange.request.trace?.(
      'responseCache',
      whyNotReused(this.#exchange, this.#key, found, this.#parts),
    );
    const spared = turn.followsFailure ? replaceError() : undefined;
    if (spared) return spared;
    // RFC 9111 §5.2.1.7.
    if (this.#asked.has('only-if-cached')) throw new HttpError(504, 'no stored response suits this request');
    try {
      return await new Fetch(this.#exchange, this.#key, turn, stale, this.#parts).run(replaceError);
    } catch (error) {
      // §5.2.2.2 names the status for a response that must be validated and cannot be.
      const isUnreachable = error instanceof HttpError && error.status === 502 && !status.upstreamStatus;
      throw isUnreachable && stale && mustRevalidate(stale.response.directives) ? new HttpError(504) : error;
    }
  }

  #find(): Found {
    const { store } = this.#parts;
    const first = store.inMemory(this.#key.primary);
    const key = first && 'vary' in first ? this.#key.secondary(first.vary) : this.#key.primary;
    return this.#judge(key, key === this.#key.primary ? first : store.inMemory(key));
  }

  #judge(key: string, response: CacheRecord | undefined): Found {
    const { request, settings } = this.#exchange;
    const { purges, clock } = this.#parts;
    if (
      !(response instanceof StoredResponse) ||
      response.fields.hash === this.#lost ||
      !purges.allows(response)
    )
      return { key };
    // What an anonymous client got says nothing of what a user would get, unless the upstream says so.
    if (!response.isPublic && request.headers.authorization !== undefined) return { key };
    return { key, response, reuse: reuseOf(response, request.headers, this.#asked, settings, clock.now()) };
  }

  #isSendable({ reuse }: Found): boolean {
    return (
      reuse === 'fresh' || reuse === 'max-stale' || (reuse === 'stale-while-revalidate' && !this.#isRefresh)
    );
  }

  async #isUsable(key: string, record: CacheRecord): Promise<boolean> {
    await this.#parts.purges.catchUp();
    return 'vary' in record ? key === this.#key.primary : this.#isSendable(this.#judge(key, record));
  }

  #reasonToForward({ key, reuse }: Found): 'uri-miss' | 'vary-miss' | 'request' | 'stale' {
    if (reuse === undefined) return key === this.#key.primary ? 'uri-miss' : 'vary-miss';
    return reuse === 'request' ? reuse : 'stale';
  }

  #lockRequest(key: string): LockRequest {
    const { request, settings } = this.#exchange;
    const canShare = request.method === 'GET' && !isReload(this.#asked) && !this.#asked.has('only-if-cached');
    return {
      key,
      isAnonymous: !hasCredentials(request),
      // The node may still have a body that has left this worker's memory.
      heldSince: this.#lost === undefined ? receivedAtOf(this.#parts.store.inMemory(key)) : -Infinity,
      timeout: canShare ? settings.cacheLockTimeout : undefined,
    };
  }

  /** RFC 5861 §3: renews the response in the background. */
  #refresh(key: string, { isPublic }: StoredResponse): void {
    if (this.#parts.locks.isLocked(key) || this.#parts.refreshing.has(key)) return;
    const { request } = this.#exchange;
    // What is not public was fetched without credentials, and can only be renewed so.
    const headers = Object.entries(request.headers).filter(
      ([name]) => !/^(if-|range$)/.test(name) && (isPublic || !isCredential(name)),
    );
    const own = deriveRequest(request, {
      method: 'GET',
      headers: Object.fromEntries(headers),
      client: undefined,
      trace: undefined,
      interim() {},
      onDisconnect: () => () => {},
    });
    const exchange = this.#exchange.repeatedFor(own);
    this.#parts.refreshing.add(key);
    // The upstream's metrics and log have a failure, and the stale response stays.
    void new Lookup(exchange, new Map(), this.#parts, true)
      .#search()
      .then(dropBody, () => {})
      .finally(() => this.#parts.refreshing.delete(key));
  }
}
