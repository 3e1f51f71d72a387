/** How the response cache dealt with a request. Metrics, `explain` and the docs all use this one list. */
export const CACHE_RESULTS = {
  hit: 'A fresh stored response was sent.',
  stale: 'A stale one was sent, as `stale-while-revalidate`, `stale-if-error` or `max-stale` allows.',
  collapsed: "The request waited for another one's fetch, and got its response.",
  revalidated: 'The upstream confirmed the stored response with a 304.',
  miss: 'The upstream sent the response.',
  bypass: 'The cache was not consulted.',
} as const;

export type CacheResult = keyof typeof CACHE_RESULTS;

/** Why a response is the same for nobody else. */
const PRIVATE_REASONS = {
  protected: 'An access rule protects it, or its connection is authenticated.',
  'set-cookie': 'It has `Set-Cookie`.',
  private: 'It is marked `private`, or `s-maxage=0`.',
  'no-store': 'The request or the response says `no-store`.',
  authorization: 'The request has `Authorization`, and the response has neither `public` nor `s-maxage`.',
  credentials:
    'The request has a cookie or another credential, and the response has neither `public` nor `s-maxage`.',
  vary: '`Vary` is `*`, or names a header that tells users apart.',
} as const;

export type PrivateReason = keyof typeof PRIVATE_REASONS;

/** Why the response cache did not store a response. */
export const NOT_STORED = {
  ...PRIVATE_REASONS,
  method: 'The request is not a GET, or has a body or `Upgrade`.',
  'no-cache': 'The variable `no-cache` is set.',
  precondition: 'The request has `If-Match` or `If-Unmodified-Since`, which only the upstream can judge.',
  status:
    'The status is about this one request, is not a whole response, or is unknown under `must-understand`.',
  'no-lifetime': 'It has no lifetime and no validator, or is stale already and cannot be validated.',
  'too-large': 'The body is over `proxy.cacheMaxSize`.',
  'event-stream': 'It is an event stream.',
  'no-length': 'Only the closing connection ends the body, so one that broke off would look whole.',
  sendfile: 'It has `X-Sendfile`. The file has its own cache entries.',
  busy: 'Too many bytes are on their way into the cache.',
} as const;

export type NotStoredReason = keyof typeof NOT_STORED;
