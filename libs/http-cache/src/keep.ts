import { sha256 } from '@bellows/files';
import { toLines, type ResponseHead } from '@bellows/http';
import type { CacheKey } from './cache-key.ts';
import type { Exchange } from './exchange.ts';
import { RETRY } from './node/cache-locks.ts';
import type { Turn } from './node/worker-locks.ts';
import type { Timing } from './policy/freshness.ts';
import { reuseOf } from './policy/reuse.ts';
import type { Storable } from './policy/storable.ts';
import { NOWHERE, type Position } from './purge/journal.ts';
import type { CacheParts } from './services.ts';
import { writeOf } from './storage/records.ts';
import { StoredResponse } from './storage/stored-response.ts';

/** A response that may be stored, once its body is there. */
export interface Fetched extends Storable {
  readonly head: ResponseHead;
  readonly timing: Timing;
  readonly initialAge: number;
  readonly isUnverified: boolean;
  /** The journal's position, and the monotonic time, when the request was sent. */
  readonly position: Position;
  readonly startedAt: number;
}

/** Stores a response, unless it was purged on its way, and releases the turn that fetched it. */
export async function keep(
  fetched: Fetched,
  body: Buffer,
  exchange: Exchange,
  key: CacheKey,
  turn: Turn,
  { store, purges, purger, locks, clock }: CacheParts,
): Promise<StoredResponse> {
  const { head, headers, timing, initialAge, lifetime, isHeuristic, isUnverified } = fetched;
  const { target, settings, status } = exchange;
  const vary = key.varyOf({ ...headers, vary: fetched.vary });
  const own = vary.length > 0 ? key.secondary(vary) : key.primary;
  const length = head.status === 204 ? undefined : { 'content-length': String(body.length) };
  const [claim] = await Promise.all([
    purger.claim(key.urlIds, clock.monotonic() - fetched.startedAt),
    purges.catchUp(),
  ]);
  const response = new StoredResponse({
    ...timing,
    hosts: key.hosts,
    target,
    status: head.status,
    reason: head.reason,
    lines: toLines({ ...headers, ...length }, head.lines),
    initialAge,
    lifetime,
    isHeuristic,
    isUnverified,
    hash: sha256(body),
    size: body.length,
    position: claim === 'unknown' ? NOWHERE : fetched.position,
  });
  if (claim === 'changed' || purges.isPurged(response)) {
    delete status.isStored;
    turn.release(RETRY);
    return response;
  }
  const writes = [writeOf(own, response.fields, body)];
  if (vary.length > 0) writes.push(writeOf(key.primary, { vary, receivedAt: timing.receivedAt }));
  for (const write of writes) store.adopt(write);
  const isReusable =
    purges.allows(response) && reuseOf(response, {}, new Map(), settings, clock.now()) !== 'stale';
  turn.release({ outcome: isReusable ? 'retry' : 'pass', writes });
  // Otherwise the other workers would go on sending the earlier response while it is fresh.
  if (status.forwarded === 'request') await locks.announceReplaced(own, timing.receivedAt);
  return response;
}
