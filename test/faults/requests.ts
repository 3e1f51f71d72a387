// The ways to ask for a page. Each gives the page's `name`, and what differs from a plain GET of it.
import { basic } from '../support/logins.ts';
import { PROTOCOLS } from './features.ts';
import { CACHED } from './site.ts';

/** One `Host`, so that the nodes share their responses. */
const USERS = [
  {},
  { cookie: 'id=a', 'x-theme': 'dark' },
  { cookie: 'id=b', 'x-theme': 'dark' },
  { cookie: 'id=c' },
].map((headers) => ({ host: 'site.test', ...headers }));

/** Each has a weight, and a function of a file's name. */
const WAYS = {
  file: [2000, (name) => ({ name })],
  'clean URL': [200, (name) => ({ name, target: `/${name.replace('.html', '')}` })],
  '.htaccess': [
    100,
    (name) => ({ name, target: `/old/${parseInt(name)}`, headers: { host: 'apache.test' } }),
  ],
  login: [10, (name) => ({ name, target: `/staff/${name}`, headers: basic('ada', 'secret') })],
  'rate limit': [10, (name) => ({ name, target: `/limited/${name}`, mayGet: 429 })],
  'text filter': [5, (name) => ({ name, target: `/filtered/${name}`, isFiltered: true })],
  'X-Sendfile': [3, (name) => ({ name, target: `/send/${name}` })],
  'immutable file': [100, () => ({ age: 0 })],
  'retained file': [10, () => ({ age: 1 })],
  application: [6, (_, { pick }) => ({ name: pick(['app/small', 'app/private', 'app/streamed']) })],
  'response cache': [
    200,
    (_, { pick }) => ({ name: pick(Object.keys(CACHED)), headers: pick(USERS), isPlain: true }),
  ],
  'forward proxy': [
    3,
    (_, __, origin) => ({ name: 'app/small', target: `${origin}/app/small`, isPlain: true }),
  ],
  ...Object.fromEntries(
    PROTOCOLS.map((protocol) => [protocol, [2, () => ({ name: 'app/small', target: `/${protocol}/` })]]),
  ),
};

/** The kinds under which the checker counts responses. */
export const KINDS = [...Object.keys(WAYS), 'HTTP/2', 'delta', 'site dictionary'];

/** Returns a function that picks the next request. `isSecure` leaves out those that only the plain port takes. */
export function requestPicker(site, origin, random) {
  const kinds = Object.keys(WAYS).flatMap((kind) => Array(WAYS[kind][0]).fill(kind));
  // Some pages are far more popular than the rest, as on a real site.
  const files = site.fileNames.flatMap((name) => Array(/^[1-5]\.html/.test(name) ? 200 : 1).fill(name));
  return function pick(isSecure) {
    const kind = random.pick(kinds);
    const way = WAYS[kind][1](random.pick(files), random, origin);
    if (isSecure && (way.isPlain || way.headers?.host)) return pick(isSecure);
    const release = way.age === undefined ? undefined : Math.max(1, site.release - way.age);
    return { kind, release, target: release ? site.assetOf(release).path : `/${way.name}`, ...way };
  };
}
