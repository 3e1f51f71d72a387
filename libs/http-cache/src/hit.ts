// A reply from a stored response.
import type { MemorySlot } from '@bellows/cache';
import type { Reply } from '@bellows/http';
import type { Exchange } from './exchange.ts';
import { timeToLive } from './policy/reuse.ts';
import type { PurgeWatch } from './purge/purge-watch.ts';
import type { CacheParts } from './services.ts';
import type { StoredResponse } from './storage/stored-response.ts';
import { answerFrom } from './stored-reply.ts';

export interface Held {
  readonly response: StoredResponse;
  readonly body: Buffer;
}

export function sendStored(
  exchange: Exchange,
  { response, body }: Held,
  result: 'hit' | 'stale' | 'collapsed',
  now: number,
): Reply {
  const { status, settings } = exchange;
  const reply = response.toReply(body);
  reply.headers.age = String(Math.min(2 ** 31, Math.floor(response.ageAt(now) / 1000)));
  status.result = result;
  status.ttl = Math.ceil(timeToLive(response, settings, now) / 1000) || 0;
  return answerFrom(exchange, reply);
}

/** Lets a hit become a ready response, until its `Age` changes. */
export function recordHit(
  { request: { recorder }, settings }: Exchange,
  key: string,
  { response, body }: Held,
  { store, purges, clock }: CacheParts,
): void {
  if (!recorder) return;
  const slots = store.slotsOf(key, response);
  const now = clock.now();
  recorder.expireIn(Math.min(1000 - (response.ageAt(now) % 1000), timeToLive(response, settings, now)));
  recorder.dependOn(stillHolds(slots.record, response, purges));
  recorder.loadWith(body, loaderOf(slots.body));
}

// A ready response keeps these two functions, so they are made where they cannot capture the request.

function stillHolds(
  slot: MemorySlot | undefined,
  response: StoredResponse,
  purges: PurgeWatch,
): () => boolean {
  return () => slot?.entry !== undefined && purges.allows(response);
}

function loaderOf(slot: MemorySlot | undefined): () => Buffer | undefined {
  return () => slot?.entry?.body;
}
