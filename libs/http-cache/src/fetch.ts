import { Readable } from 'node:stream';
import {
  CLIENT_LEFT,
  deriveRequest,
  dropBody,
  hasCredentials,
  HttpError,
  type Reply,
  type Request,
} from '@bellows/http';
import type { NotStoredReason } from '@bellows/telemetry';
import type { CacheKey } from './cache-key.ts';
import type { Exchange } from './exchange.ts';
import type { Held } from './hit.ts';
import { keep } from './keep.ts';
import { PASS, RETRY, type Release } from './node/cache-locks.ts';
import type { Turn } from './node/worker-locks.ts';
import { initialAge, type Timing } from './policy/freshness.ts';
import { hasStaleWindow, timeToLive } from './policy/reuse.ts';
import { judge, type Storable } from './policy/storable.ts';
import { conditionsFor, confirms, hasEvidence, updated } from './policy/validation.ts';
import type { Position } from './purge/journal.ts';
import type { CacheParts } from './services.ts';
import type { StoredResponse } from './storage/stored-response.ts';
import { answerFrom, canCut } from './stored-reply.ts';

const CLIENTS_OWN = ['if-none-match', 'if-modified-since', 'range', 'if-range'];
/** RFC 5861 §4. */
const ERRORS = [500, 502, 503, 504];
const FAILED: Release = { outcome: 'failed', writes: [] };

/** One trip to the upstream, which validates or replaces a stored response and then releases its turn. */
export class Fetch {
  readonly #exchange: Exchange;
  readonly #key: CacheKey;
  readonly #turn: Turn;
  readonly #stale: Held | undefined;
  readonly #parts: CacheParts;
  readonly #position: Position;
  readonly #requestedAt: number;
  readonly #startedAt: number;
  /** Whether the upstream is asked for the whole response, so that the client's conditions and range are answered here. */
  readonly #isWhole: boolean;
  #isUnverified = false;

  constructor(exchange: Exchange, key: CacheKey, turn: Turn, stale: Held | undefined, parts: CacheParts) {
    this.#exchange = exchange;
    this.#key = key;
    this.#turn = turn;
    this.#stale = stale;
    this.#parts = parts;
    this.#position = parts.purges.position;
    this.#requestedAt = parts.clock.now();
    this.#startedAt = parts.clock.monotonic();
    this.#isWhole = turn.isLocked || stale !== undefined;
  }

  /** `replaceError` returns a stored response that may be sent if the upstream fails. */
  async run(replaceError: () => Reply | undefined): Promise<Reply> {
    const { status } = this.#exchange;
    let reply: Reply;
    try {
      reply = await this.#ask();
    } catch (error) {
      const code = error instanceof HttpError ? error.status : 500;
      // With `proxy.errors`, the upstream's 404 arrives as one.
      if (code === 404 || code === 410) await this.#dropStale();
      this.#turn.release(code === CLIENT_LEFT ? RETRY : ERRORS.includes(code) ? FAILED : PASS);
      const stale = ERRORS.includes(code) ? replaceError() : undefined;
      if (stale) return stale;
      throw error;
    }
    const stale = ERRORS.includes(status.upstreamStatus ?? 0) ? replaceError() : undefined;
    if (!stale) return this.#take(reply);
    dropBody(reply);
    this.#turn.release(FAILED);
    return stale;
  }

  /** Returns the upstream's response, or the stored one if the upstream has confirmed it. */
  async #ask(): Promise<Reply> {
    const stale = this.#stale;
    const { request, status } = this.#exchange;
    const conditions = stale && conditionsFor(stale.response);
    const reply = await this.#send(conditions);
    if (!stale || (reply.status !== 304 && request.method !== 'HEAD')) return reply;
    if (confirms(reply, stale.response)) {
      status.result = 'revalidated';
      this.#isUnverified = reply.status !== 304 && !hasEvidence(reply.headers);
      return updated(stale.response, stale.body, reply);
    }
    // RFC 9111 §4.3.5: the HEAD shows that a response that is still fresh is out of date.
    if (reply.status === 200 && status.forwarded === 'request') await this.#purge();
    // §4.3.4: this 304 is about a response that the cache does not have.
    return reply.status === 304 ? this.#send(undefined) : reply;
  }

  async #send(
    conditions: Record<string, string | undefined> | undefined,
    isWhole = this.#isWhole,
  ): Promise<Reply> {
    const { request, status } = this.#exchange;
    const headers = { ...request.headers };
    if (isWhole) for (const name of CLIENTS_OWN) delete headers[name];
    if (headers.host !== undefined) headers.host = this.#key.host;
    const changes: Partial<Request> = {
      headers: Object.assign(headers, conditions),
      isPrivate: request.isPrivate ?? false,
    };
    // Others wait for this response, so it is wanted even if this client leaves.
    if (isWhole && this.#turn.isLocked) changes.onDisconnect = () => () => {};
    const sent = deriveRequest(request, changes);
    const reply = await this.#exchange.send(sent);
    if (sent.isPrivate) request.isPrivate = true;
    status.upstreamStatus = reply.status;
    return reply;
  }

  async #take(reply: Reply): Promise<Reply> {
    const { request, settings, status } = this.#exchange;
    const timing = { requestedAt: this.#requestedAt, receivedAt: this.#parts.clock.now() };
    const verdict = this.#judge(reply, timing);
    if (typeof verdict === 'string') return this.#pass(reply, verdict);
    status.isStored = true;
    // RFC 9110 §6.6.1.
    verdict.headers.date = reply.headers.date ??= new Date(timing.receivedAt).toUTCString();
    const fetched = {
      ...verdict,
      head: reply.received ?? { status: reply.status, reason: '', lines: [] },
      timing,
      initialAge: initialAge(reply.headers, timing),
      isUnverified: this.#isUnverified,
      position: this.#position,
      startedAt: this.#startedAt,
    };
    const store = (body: Buffer): Promise<StoredResponse> =>
      keep(fetched, body, this.#exchange, this.#key, this.#turn, this.#parts);

    if (reply.body instanceof Readable) {
      const { stream, whole } = this.#parts.collector.collect(
        reply.body,
        settings.cacheMaxSize,
        settings.cacheLockTimeout,
      );
      reply.body = stream;
      const stored = whole.then(async (body) => (body ? store(body) : void this.#turn.release(PASS)));
      if (!this.#wantsRange(reply)) return this.#isWhole ? answerFrom(this.#exchange, reply) : reply;
      stream.resume();
      const [body, response] = await Promise.all([whole, stored]);
      return body && response ? answerFrom(this.#exchange, response.toReply(body)) : this.#askAgain(reply);
    }
    const body = (reply.body as Buffer | undefined) ?? Buffer.alloc(0);
    const response = await store(body);
    reply.stored = { body, hash: response.fields.hash };
    status.ttl = Math.ceil(timeToLive(response, settings, timing.receivedAt) / 1000) || 0;
    return this.#isWhole || request.method === 'HEAD' ? answerFrom(this.#exchange, reply) : reply;
  }

  #judge(reply: Reply, { receivedAt }: Timing): Storable | NotStoredReason {
    const exchange = this.#exchange;
    const { request, settings, status } = exchange;
    if (request.method === 'HEAD' && status.result !== 'revalidated') return 'method';
    const verdict = judge({
      request,
      reply,
      receivedAt,
      settings,
      afterRules: (own) => exchange.afterRules(own),
    });
    if (typeof verdict === 'string') return verdict;
    if (Buffer.isBuffer(reply.body) && reply.body.length > settings.cacheMaxSize) return 'too-large';
    return reply.body instanceof Readable && this.#parts.collector.isFull ? 'busy' : verdict;
  }

  async #pass(reply: Reply, reason: NotStoredReason): Promise<Reply> {
    const { status } = this.#exchange;
    status.notStored = reason;
    const isAnother =
      status.result !== 'revalidated' && reply.status < 500 && reason !== 'method' && reason !== 'status';
    if (isAnother) await this.#dropStale();
    this.#turn.release(ERRORS.includes(reply.status) ? FAILED : PASS);
    // With X-Sendfile, the file answers the conditions and the range.
    if (!this.#isWhole || reason === 'sendfile') return reply;
    return reply.body instanceof Readable && this.#wantsRange(reply)
      ? this.#askAgain(reply)
      : answerFrom(this.#exchange, reply);
  }

  /** The URL now has a response that is not stored, so the earlier one must not be sent stale any more. */
  async #dropStale(): Promise<void> {
    const { request, settings } = this.#exchange;
    const response = this.#stale?.response;
    if (
      !response ||
      timeToLive(response, settings, this.#requestedAt) > 0 ||
      !hasStaleWindow(response, settings)
    )
      return;
    // One user's own page says nothing of what the others get.
    if (response.isPublic || !hasCredentials(request)) await this.#purge();
  }

  async #purge(): Promise<void> {
    // It fails only without the primary, and the journal has the purge by then.
    await this.#parts.purger.purge(this.#key.urlIds.slice(0, 1)).catch(() => {});
  }

  #wantsRange(reply: Reply): boolean {
    const hasRange = this.#exchange.request.headers.range !== undefined;
    return this.#isWhole && hasRange && reply.status === 200 && canCut(this.#exchange, reply);
  }

  /** For a range of a body that the cache does not keep. */
  #askAgain(whole: Reply): Promise<Reply> {
    dropBody(whole);
    delete this.#exchange.status.isStored;
    return this.#send(undefined, false);
  }
}
