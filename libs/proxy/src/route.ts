import { merge, substitute, type Config, type RouteSettings, type UpstreamProtocol } from '@bellows/config';
import { decodeText, escapeBytes, HttpError, interpretationsOf, type Target } from '@bellows/http';
import type { Logger } from '@bellows/telemetry';
import { Balancer } from './balancer.ts';
import { interpolate } from './request-variables.ts';
import { RoutePaths } from './route-paths.ts';
import { joinPaths, sliceOf, spell, type Spelling } from './spelling.ts';
import { Upstream, type ProxyServices } from './upstream.ts';

const AS_SENT: Spelling = { mergeSlashes: false, normalizeEscapes: false };
const MERGED: Spelling = { ...AS_SENT, mergeSlashes: true };

function withinRoute(path: string): string {
  if (/\/\.\.([/\\;]|$)/.test(decodeText(path))) throw new HttpError(400, 'the path escapes its route');
  return path;
}

/** Some paths, and the upstreams that they go to. The host always comes from the settings, never from a request. */
export class Route {
  readonly paths: RoutePaths;
  /** Undefined for a route with `to: off`. */
  readonly balancer: Balancer | undefined;
  /** Whether it leads to a FastCGI server, which takes variables in place of a URL. */
  readonly isCgi: boolean;
  /** Whether an upstream learns about the client from variables, as over FastCGI, SCGI, uwsgi and AJP. */
  readonly needsVariables: boolean;
  /** Whether an upstream learns about the client from forwarding headers. A balancer may have both kinds. */
  readonly speaksHttp: boolean;
  /** Whether its protocol announces a body's length before the body. */
  readonly needsLength: boolean;
  readonly log: Logger;
  readonly #protocols: readonly UpstreamProtocol[];
  readonly #changes: object;
  readonly #settings = new WeakMap<Config, Config['proxy']>();

  constructor(
    { prefix, pattern, except, to, ...changes }: RouteSettings,
    config: Config,
    services: ProxyServices,
  ) {
    this.paths = new RoutePaths({ prefix, pattern, except });
    this.#protocols = to.map(({ protocol }) => protocol);
    this.isCgi = this.speaks('fcgi');
    this.needsVariables = this.speaks('fcgi', 'scgi', 'uwsgi', 'ajp');
    this.speaksHttp = this.speaks('http', 'https', 'h2', 'h2c');
    this.needsLength = this.speaks('fcgi', 'scgi', 'uwsgi');
    this.log = services.telemetry.log;
    this.#changes = changes;
    const settings = this.settingsUnder(config);
    const upstreams = to.map((address) => new Upstream(address, settings, config, services));
    this.balancer = upstreams.length > 0 ? new Balancer(upstreams, settings) : undefined;
  }

  /** Whether any of its upstreams has one of these schemes. */
  speaks(...protocols: UpstreamProtocol[]): boolean {
    return this.#protocols.some((protocol) => protocols.includes(protocol));
  }

  /** The proxy settings for a location. The route's own settings override the rules'. */
  settingsUnder(config: Config): Config['proxy'] {
    let settings = this.#settings.get(config);
    if (!settings) this.#settings.set(config, (settings = merge(config.proxy, this.#changes)));
    return settings;
  }

  /** The URL that the path is proxied to, using the first upstream's origin. Rules match against it. */
  urlFor(target: Target): string | undefined {
    const address = this.balancer?.upstreams[0]?.address;
    return (
      address && address.origin + decodeText(this.targetFor({ ...target, query: '' }, address.path, MERGED))
    );
  }

  /** Like `urlFor`, with every interpretation that the upstream might give the path. */
  urlInterpretations(target: Target): string[] {
    const address = this.balancer?.upstreams[0]?.address;
    if (!address) return [];
    const sent = escapeBytes(this.targetFor({ ...target, query: '' }, address.path, AS_SENT));
    return interpretationsOf(sent).map((path) => address.origin + path);
  }

  /** The request target for an upstream whose URL has this path. */
  targetFor(target: Target, upstreamPath: string | undefined, spelling: Spelling): string {
    const { path, query, variables } = target;
    const base = upstreamPath && variables ? withinRoute(interpolate(upstreamPath, variables)) : upstreamPath;
    const { prefix, pattern } = this.paths;
    const spelled = spell(target, spelling);
    if (base === undefined) return spelled + query;
    if (prefix !== undefined) {
      const rest = sliceOf(spelled, path, prefix.length);
      return joinPaths(base, rest !== '' && prefix.endsWith('/') ? `/${rest}` : rest) + query;
    }
    if (!/\$\d/.test(base)) return joinPaths(base, spelled) + query;

    const match = pattern?.exec(path);
    const spans = [...(match?.indices ?? [])] as ([number, number] | undefined)[];
    const groups = spans.map((span) => (span ? sliceOf(spelled, path, ...span) : ''));
    const [pathPart = '', ownQuery] = base.split(/\?(.*)/s);
    // Avoids a double slash when `http://host/$1` gets a group that starts with a slash.
    const hasOwnSlash = match?.[Number(/^\/\$(\d)/.exec(base)?.[1])]?.startsWith('/');
    const filled = withinRoute(substitute(pathPart, groups).replace(hasOwnSlash ? /^\/\// : /^\//, '/'));
    if (ownQuery === undefined) return filled + query;
    const values = groups.map((group) => group.replace(/[&=+]/g, encodeURIComponent));
    return `${filled}?${substitute(ownQuery, values)}${query.replace('?', '&')}`;
  }
}
