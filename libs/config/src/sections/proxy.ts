import { isIP } from 'node:net';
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
  scalar,
  section,
  setting,
  size,
  text,
  time,
  toggle,
  type Kind,
} from '../fields.ts';
import { hostPattern } from '../host-pattern.ts';
import { parentProxy } from '../parent-proxy.ts';
import { partialShape } from '../partial.ts';
import { upstreamAddress } from '../upstream-address.ts';
import { UserError } from '../user-error.ts';
import { addressRange, headerValue, token, urlPath } from '../web-fields.ts';
import { checkFrom, matchedPaths } from './core.ts';

const localAddress: Kind<string> = {
  schema: { type: 'string' },
  read(value) {
    if (!isIP(scalar(value))) throw new UserError(`${JSON.stringify(scalar(value))} is not an IP address`);
    return scalar(value);
  },
};

const via: Kind<boolean | 'block'> = {
  schema: { anyOf: [toggle.schema, { enum: ['block'] }] },
  read: (value) => (/^block$/i.test(scalar(value)) ? 'block' : toggle.read(value)),
};

/** How connections are made. A site or a route can set these, and a rule cannot. */
export const connecting = {
  parents: setting(
    list(parentProxy),
    [],
    'Proxies through which HTTP upstreams and destinations are reached: a URL, or `{url, match, pattern, credentials}`. The first match wins.',
  ),
  direct: setting(
    list(hostPattern),
    [],
    'Hosts that are reached without a parent proxy: names, `.domains`, addresses or ranges.',
  ),
  sourceAddress: optional(localAddress, 'The local address of outgoing connections.'),
};

/** These belong to a group of upstreams, so a route can set them and a rule cannot. */
export const pooling = {
  balance: setting(
    oneOf('round-robin', 'least-busy', 'least-traffic'),
    'round-robin',
    'How to choose among several upstreams, by their weights.',
  ),
  sticky: optional(token, 'Name of a cookie that keeps a client with one upstream.'),
  stickyParameter: optional(
    token,
    "Name of a parameter in the path or the query that holds the application's session id, as `jsessionid` does.",
  ),
  stickySeparator: setting(
    orOff(matching(/^[!-~]$/, 'one character'), ''),
    '.',
    "What precedes the upstream's route in a session id, or `off` if the id is the route.",
  ),
  failover: setting(
    toggle,
    true,
    'Send a session whose upstream is unusable to another. Otherwise it gets 503.',
  ),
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
    failOnStatus: setting(list(integer(200, 599)), [], 'Statuses after which an upstream is avoided too.'),
    failOnTimeout: setting(toggle, false, 'Avoid an upstream after a response has timed out too.'),
    forceRecovery: setting(
      toggle,
      true,
      'Try an upstream anyway when none is healthy. Otherwise the request gets 503.',
    ),
  }),
  connections: setting(
    integer(1, 100_000),
    1024,
    'Maximum connections to each upstream, from each HTTP worker. The same number of requests may wait; further ones get 503.',
  ),
  queueTimeout: optional(
    time(1),
    'Longest wait for one of `connections`. The client then gets 503. Default: `timeout`, and 504.',
  ),
  idleTimeout: optional(
    time(1),
    "Longest that an idle HTTP/1 connection is kept. Default: 4 s, or a little under the upstream's `Keep-Alive` timeout.",
  ),
  resolveInterval: setting(
    orOff(time(1), Infinity),
    '5s',
    "How often an upstream's name is resolved while connections to it are reused, or `off`. Those to an old address are then closed.",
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
  via: setting(via, true, 'Add Bellows to `Via`, in both directions. `block` removes the header.'),
  maxForwards: optional(
    integer(0, 1_000_000),
    '`Max-Forwards` for a request that has none. With it, the header is counted down, and a request ends at 0.',
  ),
  keepAlive: setting(toggle, true, 'Reuse connections to HTTP/1 and AJP upstreams.'),
  http10: setting(toggle, false, 'Send requests as HTTP/1.0, with a length and without keep-alive.'),
  chunkedUploads: setting(
    toggle,
    true,
    'Pass on a request body of unknown length in chunks. Otherwise it is read whole first, and sent with its length.',
  ),
  forwardExpect: setting(
    toggle,
    false,
    'Let an HTTP/1 upstream answer `Expect: 100-continue`, so that it can refuse a body before it is sent.',
  ),
  interim: setting(toggle, true, "Pass on an upstream's 1xx responses."),
  badHeaders: setting(
    oneOf('error', 'ignore', 'start-body'),
    'error',
    "A line in an HTTP/1 response's head that is no header: `error` gives 502, `ignore` drops it, and `start-body` ends the head.",
  ),
  chainAuth: setting(
    toggle,
    false,
    "Pass a client's `Proxy-Authorization` on to a parent proxy that has no `credentials`.",
  ),
  interpolate: setting(
    toggle,
    false,
    "Replace `${NAME}` by the request's variable, in the path of a route's upstream and in `locations`, `cookieDomains` and `cookiePaths`.",
  ),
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
  ...connecting,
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
    ...partialShape({ ...forwarding, ...caching, ...pooling, ...connecting }),
  },
  'Paths that go to upstreams, before any file is looked for. The first match wins. A route also takes any setting of `proxy` but `trusted` and `clientHeader`.',
  checkFrom,
);
