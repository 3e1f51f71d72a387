/** Why a response is not compressed. Logs, metrics and the docs all use this one list. */
export const REASONS = {
  disabled: 'Compression is switched off, everywhere or by a rule.',
  type: 'The MIME type or extension is not on the list.',
  'too-small': 'The source is under `compression.minSize`.',
  'too-large': 'The source is over `compression.maxSize`.',
  'not-accepted': 'The client accepts no enabled coding, or prefers `identity`.',
  'no-gzip': 'The variable `no-gzip` or `gzip-only-text/html` is set.',
  http10: 'An HTTP/1.0 request, with `compression.http10` off.',
  proxied: 'A request with `Via`, with `compression.proxied` off.',
  'no-transform': 'The upstream says `Cache-Control: no-transform`.',
  'already-encoded': "The upstream's response or the file already has a coding.",
  partial: 'The upstream sent a range.',
  'no-gain': 'The compressed form is no smaller.',
  'not-stored': 'No variant is stored yet, and the settings or the size rule out a quick one.',
  overloaded: 'The pool is full, or did not answer within `pool.timeout`.',
  cpu: 'The load guard is engaged, with `guard.mode: cutoff`.',
  error: 'The encoder or its thread failed.',
} as const;

export type Reason = keyof typeof REASONS;

export const OUTCOMES = {
  hit: 'A best-level variant from the cache.',
  delta: 'A stored delta against an earlier version or a site dictionary that the client holds.',
  quick:
    'A variant compressed at request time, because the best one is not stored yet or the file is private.',
  dynamic: "An upstream's body, compressed whole.",
  reused: "An upstream's body that had been compressed before.",
  streamed: "An upstream's body, compressed as a stream.",
  revalidated: 'The client holds a current variant, and got 304.',
  ...REASONS,
  none: 'There is no content to compress, as with a redirect or an error.',
} as const;

export type Outcome = keyof typeof OUTCOMES;
