// Whether a response may be stored, and for how long it is fresh (RFC 9111 §3).
import { STATUS_CODES } from 'node:http';
import type { Config } from '@bellows/config';
import {
  isEventStream,
  membersOf,
  whyPrivate,
  type Reply,
  type ReplyHeaders,
  type Request,
} from '@bellows/http';
import type { NotStoredReason } from '@bellows/telemetry';
import { durationOf, needsValidation, parseTargeted, type Directives } from './directives.ts';
import { directivesOf, explicitLifetime, heuristicLifetime } from './freshness.ts';

/** RFC 9110 §15.1. Only these get a lifetime that the upstream has not given. */
const CACHEABLE_BY_DEFAULT = new Set([200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501]);
/**
 * Parts of responses, and answers to something in one request that the key does not hold. Stored, they would let one
 * client's bad header deny a URL to everyone. RFC 6585 forbids 428, 429, 431 and 511.
 */
const NEVER_STORED = new Set([
  206, 304, 401, 406, 407, 408, 411, 412, 413, 415, 416, 417, 421, 425, 426, 428, 429, 431, 511,
]);
/** §3.1, besides the hop-by-hop fields, which the proxy has removed. `Age` is kept as a number. */
const NOT_KEPT = ['age', 'trailer', 'proxy-authentication-info'];

export interface Candidate {
  readonly request: Request;
  readonly reply: Reply;
  readonly receivedAt: number;
  readonly settings: Config['proxy'];
  /** The reply's headers as the `expires` and `headers` rules will leave them. */
  readonly afterRules: (reply: Reply) => ReplyHeaders;
}

export interface Storable {
  readonly headers: ReplyHeaders;
  /** With the names that rules add. */
  readonly vary: string;
  readonly lifetime: number;
  readonly isHeuristic: boolean;
}

export function judge(candidate: Candidate): Storable | NotStoredReason {
  const { request, reply, settings } = candidate;
  const { status } = reply;
  const headers = { ...reply.headers };
  for (const name of settings.cacheIgnoreHeaders) delete headers[name.toLowerCase()];
  const directives = directivesOf(headers);

  if (status < 200 || NEVER_STORED.has(status)) return 'status';
  if (directives.has('must-understand') && STATUS_CODES[status] === undefined) return 'status';
  if (reply.headers['x-sendfile'] !== undefined) return 'sendfile';
  if (isEventStream(reply.headers)) return 'event-stream';
  // Header rules are how an operator corrects an application, so what they add binds the cache too.
  const final = candidate.afterRules(reply);
  const vary = [headers.vary, final.vary].filter(Boolean).join();
  const control = headers['cache-control'] ?? final['cache-control'] ?? '';
  const operative = asOperative({ ...headers, vary, 'cache-control': control }, directives);
  const privacy = whyPrivate(request, { ...reply, headers: operative }, true);
  if (privacy) return privacy;

  const { lifetime, isHeuristic } = lifetimeOf(candidate, headers, final);
  const hasValidator = status < 300 && (headers.etag ?? headers['last-modified']) !== undefined;
  const mayBeStale = durationOf(directives.get('stale-while-revalidate') ?? directives.get('stale-if-error'));
  if (lifetime === undefined) return 'no-lifetime';
  if (!hasValidator && (needsValidation(directives) || !(lifetime || (mayBeStale && !isHeuristic))))
    return 'no-lifetime';
  if (Number(headers['content-length']) > settings.cacheMaxSize) return 'too-large';
  if (reply.received?.framing === 'close') return 'no-length';

  const unlisted = directives.get('no-cache');
  for (const name of [...NOT_KEPT, ...membersOf(typeof unlisted === 'string' ? unlisted : undefined)])
    if (!/^(cache-control|vary|content-(encoding|length))$/.test(name)) delete headers[name];
  return { headers, vary, lifetime, isHeuristic };
}

/** The lifetime is undefined if nothing makes a response with this status cacheable. */
function lifetimeOf(
  { request, reply, receivedAt, settings }: Candidate,
  headers: ReplyHeaders,
  final: ReplyHeaders,
): { lifetime: number | undefined; isHeuristic: boolean } {
  const explicit = explicitLifetime(headers, receivedAt);
  const limited = (lifetime: number): number => (needsValidation(directivesOf(final)) ? 0 : lifetime);
  if (explicit !== undefined) return { lifetime: limited(explicit), isHeuristic: false };
  const isCacheable = CACHEABLE_BY_DEFAULT.has(reply.status);
  const byRule = isCacheable
    ? (defaultLifetime(request, headers, settings) ?? explicitLifetime(final, receivedAt))
    : undefined;
  if (byRule !== undefined) return { lifetime: limited(byRule), isHeuristic: false };
  const mayGuess = isCacheable || directivesOf(headers).has('public');
  return {
    lifetime: mayGuess ? limited(heuristicLifetime(headers, receivedAt, settings.cacheHeuristic)) : undefined,
    isHeuristic: true,
  };
}

function defaultLifetime(
  { target }: Request,
  headers: ReplyHeaders,
  settings: Config['proxy'],
): number | undefined {
  const { cacheLifetime, cacheLifetimeFor: scope } = settings;
  if (scope === 'all') return cacheLifetime;
  if (headers['last-modified'] !== undefined || target.includes('?')) return undefined;
  return scope === 'no-last-modified' || headers.etag !== undefined ? cacheLifetime : undefined;
}

/** The headers with only those directives that bind this cache, as one `Cache-Control`. */
function asOperative(headers: ReplyHeaders, directives: Directives): ReplyHeaders {
  const isTargeted = parseTargeted(headers) !== undefined;
  if (!isTargeted && !directives.has('must-understand')) return headers;
  const members = [...directives]
    // §5.2.2.3: `no-store` is then meant for caches that do not know the status.
    .filter(([name]) => name !== 'no-store' || !directives.has('must-understand'))
    .map(([name, value]) => (value === true ? name : `${name}=${value}`));
  // A lifetime that is addressed to shared caches says what `s-maxage` says.
  if (isTargeted && durationOf(directives.get('max-age'))) members.push('public');
  const operative: ReplyHeaders = { ...headers, 'cache-control': members.join(', ') };
  if (isTargeted) delete operative['cdn-cache-control'];
  return operative;
}
