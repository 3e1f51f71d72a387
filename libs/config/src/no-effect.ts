// Finds valid settings that have no effect, given the other settings. Start-up and `bellows check` warn of them.
import type { Config } from './config.ts';
import { findForwardProxyRisks } from './forward-proxy.ts';
import { findRewriteSlips } from './rewrite-slips.ts';
import { needsUser } from './conditions.ts';
import { handlersIn } from './sections/cgi.ts';
import { allConfigs, layersOf } from './sites.ts';
import { isTree } from './tree.ts';

type Layer = Config['rules'][number];

/** The dotted key of each value in a tree. The items of a list count as one value. */
export function keysIn(tree: unknown, path: string[] = []): string[] {
  if (!isTree(tree)) return [path.join('.')];
  return Object.entries(tree).flatMap(([name, child]) => keysIn(child, [...path, name]));
}

/** `given` are the keys that the user has set, at the top level or in a site or a rule. Returns a line for each cause. */
export function findIneffective(config: Config, given: readonly string[]): string[] {
  const sites = allConfigs(config);
  const layers = layersOf(config).map(([, layer]) => layer);
  const anywhere = (test: (layer: Layer) => unknown): boolean => layers.some(test);
  const groups = [
    ...sites.flatMap(({ upstream = [], routes }) => [upstream, ...routes.map(({ to }) => to)]),
    ...layers.flatMap(handlersIn),
  ];
  const upstreams = groups.flat();
  const routes = sites.flatMap((site) => site.routes);
  const parents = [...sites.map(({ proxy }) => proxy), ...routes].flatMap((each) => each.parents ?? []);
  const hasFiles = sites.some(({ root, aliases }) => root !== undefined || aliases.length > 0);
  const sendsFiles = anywhere(({ sendfile }) => sendfile?.enabled);
  const readsLogins =
    anywhere(({ htaccess }) => htaccess?.allow?.length || htaccess?.directives?.length) ||
    anywhere((layer) => needsUser(layer.require, layer.admit)) ||
    sites.some(({ forwardProxy }) => needsUser(forwardProxy.require));
  const forwards = sites.some(({ forwardProxy }) => forwardProxy.enabled);
  const retains = anywhere(({ retain }) => retain);
  const hasListings = anywhere((layer) => layer.static?.listing === 'on');

  const needs: [keys: RegExp, isMet: boolean, what: string][] = [
    [
      /^(proxy\.(?!trusted|clientHeader)|sendfile\.|inflate\.)/,
      upstreams.length > 0 || forwards || anywhere(({ rewrites }) => rewrites?.some(({ proxy }) => proxy)),
      'an upstream or a route',
    ],
    [/^compression\.dynamic\./, upstreams.length > 0 || forwards || hasListings, 'an upstream or a route'],
    [/^forwardProxy\.(?!enabled)/, forwards, 'forwardProxy.enabled'],
    [/^proxy\.(direct|chainAuth)$/, parents.length > 0, 'proxy.parents'],
    [
      /^(static\.(spa|cleanUrls|fallback|index|listing|slashRedirect|pathInfo)|htaccess\.|background\.(warm|rescan))/,
      hasFiles,
      'a root',
    ],
    [/^static\.immutable$/, hasFiles || sendsFiles || retains, 'a root'],
    [/^(static\.(?!immutable)|compression\.static\.)/, hasFiles || sendsFiles, 'a root'],
    [
      /^retain$/,
      !retains || upstreams.length > 0 || anywhere((layer) => layer.static?.immutable?.length),
      'static.immutable (try --immutable auto) or an upstream',
    ],
    [/^static\.unlisted$/, hasListings, 'static.listing'],
    [/^sendfile\.folders$/, sendsFiles, 'sendfile.enabled'],
    [
      /^sendfile\.enabled$/,
      !sendsFiles || hasFiles || anywhere(({ sendfile }) => sendfile?.folders?.length),
      'sendfile.folders or a root',
    ],
    [
      /^proxy\.cache./,
      anywhere(({ proxy }) => proxy?.cache) || routes.some(({ cache }) => cache),
      'proxy.cache',
    ],
    [/^proxy\.(balance|sticky\w*|failover)$/, groups.some((group) => group.length > 1), 'several upstreams'],
    [
      /^proxy\.ca$/,
      forwards || [...upstreams, ...parents].some(({ origin }) => /^(https|h2):/.test(origin)),
      'an https upstream',
    ],
    [
      /^proxy\.health\.interval$/,
      [config.proxy, ...routes].some(({ health }) => health?.path),
      'proxy.health.path',
    ],
    [/^redis\./, config.redis.url !== undefined, 'redis.url'],
    [/^redis\.tls\./, Boolean(config.redis.url?.tls || config.redis.queueUrl?.tls), 'a rediss:// URL'],
    [
      /^redis\.sentinel/,
      [config.redis.url, config.redis.queueUrl].some((url) => url?.topology === 'sentinel'),
      'a redis+sentinel:// URL',
    ],
    [/^tls\.http2$/, !config.tls.http2 || [config, ...config.sites].some(({ tls }) => tls.cert), 'tls.cert'],
    [/^(auth\.|nonceSecret$)/, readsLogins, 'a "require" that asks for a user, so nobody has to log in'],
    [/^log\.(format|requestId)$/, config.log.access !== undefined, 'log.access'],
    [/^dictionary\.(?!enabled)/, anywhere(({ dictionary }) => dictionary?.enabled), 'dictionary.enabled'],
    [/^dictionary\.site./, anywhere(({ dictionary }) => dictionary?.site), 'dictionary.site'],
    [/^expires\.(?!enabled)/, anywhere(({ expires }) => expires?.enabled), 'expires.enabled'],
    [/^compression\.onMiss$/, anywhere(({ compression }) => compression?.onDemand), 'compression.onDemand'],
  ];
  const byCause = new Map<string, Set<string>>();
  for (const key of given) {
    const what = needs.find(([keys, isMet]) => !isMet && keys.test(key))?.[2];
    if (what !== undefined) byCause.set(what, (byCause.get(what) ?? new Set<string>()).add(key));
  }
  const lines = [...byCause].map(([what, keys]) => `${[...keys].join(', ')}: no effect without ${what}.`);
  if (!config.background.enabled && !config.redis.url)
    lines.push(
      'background.enabled: without redis.url no other worker can take the jobs, so nothing is compressed at the best level.',
    );
  return [
    ...new Set([
      ...lines,
      ...sites.flatMap(findShadowedPaths),
      ...findRewriteSlips(config),
      ...findForwardProxyRisks(config),
    ]),
  ];
}

function findShadowedPaths({ root, upstream, routes, aliases, static: files }: Config): string[] {
  const lines: string[] = [];
  const routeCovering = (path: string, among = routes): Config['routes'][number] | undefined =>
    among.find(
      ({ prefix, except }) =>
        except.length === 0 &&
        prefix !== undefined &&
        `${path}/`.startsWith(prefix.replace(/\/?$/, '/')) &&
        path.startsWith(prefix),
    );
  // A route shadows other paths for certain only if no route has `to: off`.
  const onlyUpstreams = routes.every(({ to }) => to.length > 0);
  for (const [index, { prefix }] of routes.entries()) {
    const earlier = prefix === undefined ? undefined : routeCovering(prefix, routes.slice(0, index));
    if (earlier)
      lines.push(`The route for ${prefix} has no effect: the one for ${earlier.prefix} comes first.`);
  }
  for (const { prefix } of onlyUpstreams ? aliases : []) {
    const route = prefix === undefined ? undefined : routeCovering(prefix);
    if (route)
      lines.push(`The alias ${prefix} has no effect: the route for ${route.prefix} matches its paths first.`);
  }
  const fallbackKey = files.spa ? 'static.spa' : files.fallback === undefined ? undefined : 'static.fallback';
  if (routeCovering('/') && upstream?.length)
    lines.push('upstream: no effect, since the route for / matches every path.');
  if (fallbackKey && routeCovering('/') && onlyUpstreams)
    lines.push(`${fallbackKey}: no effect, since the route for / matches every path.`);
  else if (fallbackKey && root !== undefined && upstream?.length)
    lines.push(
      `${fallbackKey}: unknown paths go to the upstream first, and a page gets the file only when the upstream answers 404. To send it only some paths, use routes.`,
    );
  return lines;
}
