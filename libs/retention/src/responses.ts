// An upstream's immutable responses: which are retained, and how they are sent again.
import { identityKey, TokenBucket, type CacheServices } from '@bellows/cache';
import { sha256 } from '@bellows/files';
import { isShareable, membersOf, tapBody, type Reply, type ReplyHeaders } from '@bellows/http';
import { answerFrom, hostsOf, type Exchange, type ResponseCache } from '@bellows/http-cache';
import { LRUCache } from 'lru-cache';
import { encodeRecord, refreshInterval, responseKey, type ResponseRecord } from './record.ts';
import type { Retained } from './retained-lookup.ts';

/** Any client can make up queries and host names, each of which would have a record. */
const RATE = { burst: 2000, perSecond: 50 };
const LONGEST_INTERVAL = 60_000;
const MAX_URLS = 20_000;
/** These describe one exchange, and not the content. */
const NOT_RETAINED =
  /^(date|age|connection|keep-alive|transfer-encoding|trailer|server-timing|cache-status|x-cache|.*(request|trace|correlation)-?id|traceparent|(x-)?ratelimit.*)$/;

interface Services extends Pick<CacheServices, 'tiers' | 'background' | 'clock'> {
  readonly responses: Pick<ResponseCache, 'purges'>;
}

/** One HTTP worker's writer of retained responses. */
export class ResponseRecorder {
  readonly #services: Services;
  readonly #rate = new TokenBucket(RATE);
  readonly #recordedAt = new LRUCache<string, number>({ maxSize: MAX_URLS, sizeCalculation: () => 1 });

  constructor(services: Services) {
    this.#services = services;
  }

  /** `reply` is an immutable 200 to a GET, as the upstream sent it. */
  record(exchange: Exchange, reply: Reply, retain: number, maxSize: number): void {
    const { tiers, background, clock, responses } = this.#services;
    const key = responseKey(exchange);
    const now = clock.monotonic();
    const interval = Math.min(LONGEST_INTERVAL, refreshInterval(retain));
    if (now - (this.#recordedAt.get(key) ?? -Infinity) < interval) return;
    if (!suitsEveryone(reply.headers) || !isShareable(exchange.request, reply) || !this.#rate.take()) return;

    const kept = Object.entries(reply.headers).filter(([name]) => !NOT_RETAINED.test(name));
    const fields = { hosts: hostsOf(exchange), target: exchange.target, headers: Object.fromEntries(kept) };
    // A purge that comes while the body is on its way applies to it.
    const known = responses.purges.catchUp().then(() => responses.purges.position);
    const send = async (body: Buffer): Promise<void> => {
      const hash = sha256(body);
      const [position, isStored] = await Promise.all([known, tiers.isPersisted(identityKey(hash))]);
      const record = encodeRecord({ ...fields, hash, size: body.length, seenAt: clock.now(), position });
      background.enqueueRetain({ key, record, hash, body: isStored ? undefined : body });
    };
    tapBody(reply, maxSize, (body) => {
      this.#recordedAt.set(key, now);
      void send(body);
    });
  }
}

/** A URL has one record, so its response must not depend on who asked. A coding can be undone. */
function suitsEveryone(headers: ReplyHeaders): boolean {
  const isForAnyOrigin = (headers['access-control-allow-origin'] ?? '*') === '*';
  return (
    isForAnyOrigin && membersOf(headers.vary).every((name) => name === 'accept-encoding' || name === 'origin')
  );
}

export function retainedReply(exchange: Exchange, { record, body }: Retained<ResponseRecord>): Reply {
  return answerFrom(exchange, {
    status: 200,
    headers: { ...record.headers, 'content-length': String(body.length) },
    body,
    hasRepeatedFields: true,
    source: 'upstream',
    outcome: 'none',
    stored: exchange.request.isPrivate ? undefined : { body, hash: record.hash },
  });
}
