// Whether a stored response may answer a request without the upstream (RFC 9111 §4.2.4, §5.2; RFC 5861).
import type { Config } from '@bellows/config';
import type { RequestHeaders } from '@bellows/http';
import type { StoredResponse } from '../storage/stored-response.ts';
import { durationOf, needsValidation, parseCacheControl, type Directives } from './directives.ts';

/** The last two call for the upstream: because of the response, or of the request. */
export type Reuse = 'fresh' | 'max-stale' | 'stale-while-revalidate' | 'stale' | 'request';

type Settings = Config['proxy'];

const RELOAD = ['no-cache', 'max-age', 'min-fresh'];

export function requestDirectives(headers: RequestHeaders, settings: Settings): Directives {
  // Clients that predate `Cache-Control` reload with `Pragma` alone.
  const field =
    headers['cache-control'] ?? (/\bno-cache\b/i.test(headers.pragma ?? '') ? 'no-cache' : undefined);
  const directives = parseCacheControl(field);
  return settings.cacheIgnoreReload && directives.size > 0
    ? new Map([...directives].filter(([name]) => !RELOAD.includes(name)))
    : directives;
}

/** Whether the client accepts nothing that was fetched before its request. */
export function isReload(asked: Directives): boolean {
  return asked.has('no-cache') || durationOf(asked.get('max-age')) === 0;
}

/** Milliseconds until the response is stale. Negative once it is. */
export function timeToLive(response: StoredResponse, settings: Settings, now: number): number {
  return Math.min(response.lifetime, settings.cacheMaxLifetime ?? Infinity) - response.ageAt(now);
}

export function reuseOf(
  response: StoredResponse,
  headers: RequestHeaders,
  asked: Directives,
  settings: Settings,
  now: number,
): Reuse {
  const { directives } = response;
  if (needsValidation(directives)) return 'stale';
  const left = timeToLive(response, settings, now);
  // An application that gives no lifetime has not thought of caches, and may have another page for a user.
  if (left > 0 && response.isHeuristic && headers.cookie !== undefined) return 'request';
  // RFC 8246 §2.1: a reload need not validate a fresh response that is immutable.
  const maxAge = left > 0 && directives.has('immutable') ? undefined : durationOf(asked.get('max-age'));
  const isRefused =
    asked.has('no-cache') ||
    maxAge === 0 ||
    response.ageAt(now) > (maxAge ?? Infinity) ||
    left < (durationOf(asked.get('min-fresh')) ?? -Infinity);
  if (left > 0) return isRefused ? 'request' : 'fresh';
  if (isRefused || mustRevalidate(directives)) return 'stale';

  const maxStale = asked.get('max-stale');
  if (!directives.has('s-maxage') && -left < (maxStale === true ? Infinity : (durationOf(maxStale) ?? 0)))
    return 'max-stale';
  // §5.2.1.1: without `max-stale`, a client that sends `max-age` wants nothing stale.
  const window = maxAge === undefined ? durationOf(directives.get('stale-while-revalidate')) : undefined;
  return -left < (window ?? 0) ? 'stale-while-revalidate' : 'stale';
}

/** Whether the response may be sent in place of the upstream's failure. */
export function mayReplaceError(
  response: StoredResponse,
  asked: Directives,
  settings: Settings,
  now: number,
): boolean {
  const { directives } = response;
  if (needsValidation(directives) || mustRevalidate(directives)) return false;
  // `s-maxage` forbids stale responses (§5.2.2.10), except those that the same response allows.
  const others = directives.has('s-maxage')
    ? 0
    : (durationOf(asked.get('stale-if-error')) ?? (asked.has('no-cache') ? 0 : settings.cacheStaleIfError));
  const window = Math.max(durationOf(directives.get('stale-if-error')) ?? 0, others);
  return window > 0 && -timeToLive(response, settings, now) < window;
}

/** Whether the response may be sent stale without a client's asking for that. */
export function hasStaleWindow({ directives }: StoredResponse, settings: Settings): boolean {
  return (
    settings.cacheStaleIfError > 0 ||
    directives.has('stale-while-revalidate') ||
    directives.has('stale-if-error')
  );
}

export function mustRevalidate(directives: Directives): boolean {
  return directives.has('must-revalidate') || directives.has('proxy-revalidate');
}
