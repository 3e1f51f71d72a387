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
      'Check each upstream with a GET of this. 2xx and 3xx are healthy.',
    ),
    interval: setting(time(50), '5s', 'Pause between checks, and the longest that one may take.'),
    rest: setting(time(), '10s', 'How long an upstream that failed a request is avoided.'),
  }),
  connections: setting(
    integer(1, 100_000),
    1024,
    'Connections to each upstream, from each HTTP worker. As many requests again may wait; past that, 503.',
  ),
  connectTimeout: setting(time(1), '5s', 'Time to connect. Past it: 504.'),
  ca: optional(filePath, "PEM file of the authorities to trust for HTTPS upstreams. Default: Node's own."),
};

const forwarding = {
  timeout: setting(
    time(1),
    '60s',
    "Time for the upstream's headers to come, with any wait for a free connection. Past it: 504.",
  ),
  bodyTimeout: setting(
    orOff(time(1), 0),
    '10m',
    "Longest silence within an upstream's body or a tunnel, or `off`.",
  ),
  retries: setting(
    integer(0, 10),
    2,
    'More tries when no connection could be made, or that of an idempotent request broke.',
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
    "Map the upstream's own address back in `Location`, `Refresh`, `Link` and cookies.",
  ),
  locations: setting(map(text, headerValue), {}, 'More starts of `Location` to replace, as `from: to`.'),
  cookieDomains: setting(map(text, headerValue), {}, 'Cookie domains to replace.'),
  cookiePaths: setting(map(text, headerValue), {}, 'Starts of cookie paths to replace.'),
  errors: setting(
    {
      schema: { type: ['array', 'string', 'integer'] },
      read: (value) => (value === 'all' ? ('all' as const) : list(integer(400, 599)).read(value)),
    },
    [],
    "Statuses whose body is replaced by Bellows' own error page, or `all`.",
  ),
};

export const proxy = section({
  ...forwarding,
  ...pooling,
  trusted: setting(
    list(addressRange),
    [],
    'Addresses of proxies in front, whose `X-Forwarded-*` headers are believed.',
  ),
});

export const sendfile = section({
  enabled: setting(toggle, false, 'Serve the file that an upstream names in `X-Sendfile`.'),
  folders: setting(
    list(filePath),
    [],
    "Folders that it may name. Default: the request's own folder in the root.",
  ),
});

export const routes = groups(
  {
    ...matchedPaths,
    except: setting(list(urlPath), [], 'Prefixes that this route leaves to later ones.'),
    to: required(orOff(list(upstreamAddress), []), 'Upstreams, or `off` to keep these paths from any.'),
    ...partialShape({ ...forwarding, ...pooling }),
  },
  'Paths that go to upstreams, before any file is looked for. The first match wins. A route also takes any setting of `proxy` but `trusted`.',
  checkFrom,
);
