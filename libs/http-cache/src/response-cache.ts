import type { CacheServices } from '@bellows/cache';
import { isRead, type MaybePromise, type Reply } from '@bellows/http';
import type { NotStoredReason } from '@bellows/telemetry';
import { CacheKey } from './cache-key.ts';
import type { Exchange } from './exchange.ts';
import { invalidatedTargets, isSafe } from './invalidation.ts';
import { Lookup } from './lookup.ts';
import type { Coordinator, Notice } from './node/coordinator.ts';
import { WorkerLocks } from './node/worker-locks.ts';
import type { Directives } from './policy/directives.ts';
import { requestDirectives } from './policy/reuse.ts';
import type { Journal } from './purge/journal.ts';
import { urlId } from './purge/purge-ids.ts';
import { PurgeWatch } from './purge/purge-watch.ts';
import { Purger } from './purge/purger.ts';
import type { CacheParts } from './services.ts';
import { BodyCollector } from './storage/body-collector.ts';
import { receivedAtOf } from './storage/records.ts';
import { ResponseStore } from './storage/response-store.ts';

export interface ResponseCacheServices extends Pick<CacheServices, 'tiers' | 'background' | 'clock'> {
  readonly journal: Journal;
  readonly node: Coordinator;
  readonly signal: AbortSignal;
}

/** One worker's shared cache of upstream responses (RFC 9111). */
export class ResponseCache {
  readonly #parts: CacheParts;

  constructor(services: ResponseCacheServices) {
    const { journal, node, clock, signal } = services;
    const store = new ResponseStore(services);
    this.#parts = {
      store,
      clock,
      purges: new PurgeWatch(journal, clock),
      purger: new Purger(journal, node, clock, signal),
      locks: new WorkerLocks(node, store, clock),
      refreshing: new Set(),
      collector: new BodyCollector(),
    };
  }

  /** This worker's copy of the purges. */
  get purges(): PurgeWatch {
    return this.#parts.purges;
  }

  /** A body from any tier. Requests that want the same one share one copy. */
  bodyOf(fields: { hash: string; size: number }): MaybePromise<Buffer | undefined> {
    return this.#parts.store.bodyOf({ fields });
  }

  /** Answers from a stored response or from the upstream, and fills in `exchange.status`. */
  handle(exchange: Exchange): MaybePromise<Reply> {
    const { request, settings, status } = exchange;
    const asked = requestDirectives(request.headers, settings);
    const reason = reasonToBypass(exchange, asked);
    if (reason === undefined) return new Lookup(exchange, asked, this.#parts).run();
    Object.assign(status, {
      result: 'bypass',
      forwarded: isRead(request) ? 'bypass' : 'method',
      notStored: reason,
    });
    return this.forward(exchange);
  }

  /** Sends the request to the upstream. If it has changed something, no worker sends the old response afterwards. */
  async forward(exchange: Exchange): Promise<Reply> {
    const reply = await exchange.send(exchange.request);
    exchange.status.upstreamStatus = reply.status;
    // The client must get its answer even if the primary does not. The journal has the purge by then.
    if (!isSafe(exchange.request.method)) await this.#invalidate(exchange, reply).catch(() => {});
    return reply;
  }

  /** See `Purger.purge`. */
  purge(ids: readonly string[]): Promise<string | undefined> {
    return this.#parts.purger.purge(ids);
  }

  async onNotice(notice: Notice): Promise<void> {
    const { store, purges } = this.#parts;
    if (notice.kind === 'purge') await purges.apply(notice.ids, notice.at, notice.isRecorded);
    else if (receivedAtOf(store.inMemory(notice.key)) < notice.at) store.forget(notice.key);
  }

  async #invalidate(exchange: Exchange, reply: Reply): Promise<void> {
    const { hosts } = new CacheKey(exchange);
    const targets = invalidatedTargets(hosts, exchange.target, reply);
    await this.#parts.purger.invalidate(targets.map((target) => urlId(hosts[0] ?? '', target)));
  }
}

function reasonToBypass({ request }: Exchange, asked: Directives): NotStoredReason | undefined {
  const { headers } = request;
  // The key does not hold a body, which an application may read even from a GET.
  if (!isRead(request) || request.body || request.upgrade !== undefined) return 'method';
  if (request.isPrivate) return 'protected';
  if (request.variables?.has('no-cache')) return 'no-cache';
  // RFC 9111 §4.3.2.
  if ((headers['if-match'] ?? headers['if-unmodified-since']) !== undefined) return 'precondition';
  return asked.has('no-store') && !asked.has('only-if-cached') ? 'no-store' : undefined;
}
