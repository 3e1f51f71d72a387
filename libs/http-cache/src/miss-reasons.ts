// For `bellows explain`: why a request was not answered with a stored response.
import { keyedHeaders, type CacheKey } from './cache-key.ts';
import type { Exchange } from './exchange.ts';
import { needsValidation } from './policy/directives.ts';
import { timeToLive, type Reuse } from './policy/reuse.ts';
import type { CacheParts } from './services.ts';
import { StoredResponse } from './storage/stored-response.ts';

function whyNone(exchange: Exchange, key: CacheKey, vary: readonly string[] | undefined): string {
  const { request, target } = exchange;
  const url = `${request.connection.encrypted ? 'https' : 'http'}://${key.host}${target}`;
  const names = [...keyedHeaders(exchange).filter((_, at) => at % 2 === 0), ...(vary ?? [])];
  const fields = names.map((name) => `${name}: ${exchange.header(name) ?? '(absent)'}`).join('; ');
  return vary
    ? `Responses for ${url} vary, and none is stored for ${fields}`
    : `No response is stored for ${url}${fields && ` with ${fields}`}`;
}

/** `reuse` is undefined if the response under `storedAt` is missing, or is not for this request at all. */
export function whyNotReused(
  exchange: Exchange,
  key: CacheKey,
  { key: storedAt, reuse }: { key: string; reuse?: Reuse },
  { store, purges, clock }: CacheParts,
): string {
  const [first, response] = [store.inMemory(key.primary), store.inMemory(storedAt)];
  if (!(response instanceof StoredResponse))
    return whyNone(exchange, key, first && 'vary' in first ? first.vary : undefined);
  const { headers } = exchange.request;
  if (!purges.allows(response)) return 'The stored response has been purged, or the purges cannot be read.';
  if (reuse === undefined)
    return headers.authorization !== undefined && !response.isPublic
      ? 'The request has Authorization, and the stored response is not public.'
      : "The stored response's body has been evicted.";
  if (needsValidation(response.directives))
    return 'The stored response says no-cache, so each use is validated.';
  const left = timeToLive(response, exchange.settings, clock.now());
  if (left <= 0) return `The stored response has been stale for ${Math.round(-left / 1000)} s.`;
  if (reuse === 'fresh') return "The stored response's body has been evicted.";
  return response.isHeuristic && headers.cookie !== undefined
    ? 'The request has a cookie, and the upstream gave the stored response no lifetime.'
    : `The stored response is fresh, but the request says ${headers['cache-control'] ?? headers.pragma}.`;
}
