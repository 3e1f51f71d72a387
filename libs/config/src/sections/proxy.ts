import {
  filePath,
  groups,
  integer,
  list,
  map,
  matching,
  oneOf,
  optional,
  orOff,
  required,
  section,
  setting,
  size,
  text,
  time,
  toggle,
} from '../fields.ts';
import { partialShape } from '../partial.ts';
import { upstreamAddress } from '../upstream-address.ts';
import { addressRange, headerValue, token, urlPath } from '../web-fields.ts';
import { checkFrom, matchedPaths } from './core.ts';

/** These belong to a group of upstreams, so a route can set them and a rule cannot. */
export const pooling = {
  balance: setting(
    oneOf('round-robin', 'least-busy'),
    'round-robin',
    'How to choose among several upstreams, by their weights.',
  ),
  sticky: optional(token, 'Name of a cookie that keeps a client with one upstream.'),
  health: section({
    path: optional(
      matching(/^\/[!-~]*$/, 'an escaped path that starts with /'),
      'Path for active health checks, which GET it from each upstream. 2xx and 3xx are healthy.',
    ),
    interval: setting(time(50), '5s', 'Interval between health checks, and the timeout of each.'),
    rest: setting(
      time(),
      '10s',
      "How long an upstream is avoided after a failed connection, like nginx's `fail_timeout`.",
    ),
  }),
  connections: setting(
    integer(1, 100_000),
    1024,
    'Maximum connections to each upstream, from each HTTP worker. The same number of requests may wait; further ones get 503.',
  ),
  keepFastCgi: setting(toggle, true, 'Reuse connections to FastCGI upstreams while they are busy.'),
  connectTimeout: setting(time(1), '5s', 'Timeout for connecting to an upstream. The client then gets 504.'),
  ca: optional(filePath, "PEM file of the authorities to trust for HTTPS upstreams. Default: Node's own."),
};

const forwarding = {
  timeout: setting(
    time(1),
    '60s',
    "Timeout for the upstream's response headers, including any wait for a free connection. The client then gets 504.",
  ),
  bodyTimeout: setting(
    orOff(time(1), 0),
    '10m',
    "Idle timeout for an upstream's body or a tunnel, or `off`.",
  ),
  retries: setting(
    integer(0, 10),
    2,
    'Retries after a failed connection attempt, or after the connection of an idempotent request breaks.',
  ),
  mergeSlashes: setting(toggle, false, 'Send `//` in a path as `/`.'),
  normalizeEscapes: setting(toggle, false, 'Escape a path as Apache does, not as the client did.'),
  preserveHost: setting(toggle, true, "Send the client's `Host`, not the upstream's."),
  forwarded: setting(toggle, true, 'Send `X-Forwarded-For`, `-Host`, `-Proto` and `-Port`.'),
  via: setting(toggle, true, 'Add Bellows to `Via`, in both directions.'),
  acceptEncoding: setting(
    oneOf('strip', 'forward'),
    'strip',
    "`strip` asks for plain bodies wherever Bellows compresses. `forward` passes the client's header on.",
  ),
  mapBack: setting(
    toggle,
    true,
    "Rewrite the upstream's own address to the public one in `Location`, `Refresh`, `Link` and cookies.",
  ),
  locations: setting(map(text, headerValue), {}, 'Additional `Location` prefixes to replace, as `from: to`.'),
  cookieDomains: setting(map(text, headerValue), {}, 'Cookie domains to replace.'),
  cookiePaths: setting(map(text, headerValue), {}, 'Cookie path prefixes to replace.'),
  errors: setting(
    {
      schema: { type: ['array', 'string', 'integer'] },
      read: (value) => (value === 'all' ? ('all' as const) : list(integer(400, 599)).read(value)),
    },
    [],
    "Statuses whose body is replaced by Bellows' own error page, or `all`.",
  ),
};

const caching = {
  cache: setting(
    toggle,
    false,
    "Store the upstream's responses, and reuse them while they are fresh (RFC 9111).",
  ),
  cacheLifetime: optional(time(), 'How long a response is fresh if the upstream does not say.'),
  cacheLifetimeFor: setting(
    oneOf('all', 'no-last-modified', 'etag-only'),
    'all',
    'Which responses get `cacheLifetime`: all, those without `Last-Modified`, or those whose only validator is an `ETag`. The last two leave out URLs with a query, as Apache does.',
  ),
  cacheMaxLifetime: optional(time(), 'The longest that any response is fresh, whatever the upstream says.'),
  cacheHeuristic: setting(
    integer(0, 100),
    10,
    'A response with `Last-Modified` and no lifetime is fresh for this percentage of the time since then, for a day at most.',
  ),
  cacheMaxSize: setting(size(1, 64 * 1024 * 1024), '16MiB', 'A larger body is not stored.'),
  cacheLockTimeout: setting(
    time(1),
    '15s',
    "How long requests wait for another's fetch of the same response, before they go to the upstream themselves.",
  ),
  cacheStaleIfError: setting(
    orOff(time(), 0),
    'off',
    'How long after it went stale a response may replace a failure of the upstream, if it has no `stale-if-error` itself.',
  ),
  cacheIgnoreReload: setting(toggle, false, "Ignore a request's `no-cache`, `max-age` and `min-fresh`."),
  cacheHeader: setting(
    toggle,
    false,
    'Add `X-Cache` with `HIT`, `MISS` or `REVALIDATE`, beside `Cache-Status`.',
  ),
  cacheIgnoreHeaders: setting(
    list(token),
    [],
    'Response headers that are not stored. With `Set-Cookie` here, a response that has one is stored without it.',
  ),
};

export const proxy = section({
  ...forwarding,
  ...caching,
  ...pooling,
  trusted: setting(
    list(addressRange),
    [],
    'Addresses of trusted proxies, whose `X-Forwarded-*` headers are accepted.',
  ),
  clientHeader: setting(
    token,
    'X-Forwarded-For',
    "The header in which a trusted proxy gives the client's address, such as `X-Real-IP` or `CF-Connecting-IP`.",
  ),
});

export const sendfile = section({
  enabled: setting(toggle, false, 'Serve the file that an upstream names in `X-Sendfile`.'),
  folders: setting(
    list(filePath),
    [],
    "Folders that `X-Sendfile` may point into. Default: the request's own folder in the root.",
  ),
});

export const routes = groups(
  {
    ...matchedPaths,
    except: setting(list(urlPath), [], 'Prefixes that this route leaves to later ones.'),
    to: required(orOff(list(upstreamAddress), []), 'Upstreams, or `off` to never proxy these paths.'),
    ...partialShape({ ...forwarding, ...caching, ...pooling }),
  },
  'Paths that go to upstreams, before any file is looked for. The first match wins. A route also takes any setting of `proxy` but `trusted` and `clientHeader`.',
  checkFrom,
);
