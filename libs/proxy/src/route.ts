import type { Config, Route as RouteSettings } from '@bellows/config/config';
import { merge } from '@bellows/config/tree';
import { Pattern, substitute } from '@bellows/config/pattern';
import { Refusal } from '@bellows/http/reply';
import { escapeBytes, escapePath, isUnder, type Target } from '@bellows/http/target';
import { Balancer } from './balancer.ts';
import { Upstream } from './upstream.ts';

/** Some paths, and the upstreams that they go to. The host always comes from the settings, never from a request. */
export class Route {
  readonly prefix: string | undefined;
  /** Undefined for a route that keeps its paths from every upstream. */
  readonly balancer: Balancer | undefined;
  readonly #pattern: Pattern | undefined;
  readonly #except: readonly string[];
  readonly #changes: object;
  readonly #settings = new WeakMap<Config, Config['proxy']>();

  constructor({ prefix, pattern, except, to, ...changes }: RouteSettings, config: Config) {
    this.prefix = prefix;
    this.#pattern = pattern === undefined ? undefined : new Pattern(pattern);
    this.#except = except;
    this.#changes = changes;
    const settings = this.settingsUnder(config);
    const upstreams = to.map((address) => new Upstream(address, settings, config));
    this.balancer = upstreams.length > 0 ? new Balancer(upstreams, settings) : undefined;
  }

  matches(path: string): boolean {
    const isCovered = this.prefix === undefined ? this.#pattern?.exec(path) : isUnder(path, this.prefix);
    return Boolean(isCovered) && !this.#except.some((prefix) => isUnder(path, prefix));
  }

  /** The route's own settings come after the rules'. */
  settingsUnder(config: Config): Config['proxy'] {
    let settings = this.#settings.get(config);
    if (!settings) this.#settings.set(config, (settings = merge(config.proxy, this.#changes)));
    return settings;
  }

  /** Where the path goes, by the first upstream's name, for rules to match. */
  urlFor(target: Target): string | undefined {
    const address = this.balancer?.upstreams[0]?.address;
    return (
      address &&
      address.origin +
        decodeURIComponent(
          this.targetFor({ ...target, query: '' }, address.path).replace(/%(?![\da-f]{2})/gi, '%25'),
        )
    );
  }

  /** The request target for an upstream whose URL has the path `base`. */
  targetFor({ path, escaped, query }: Target, base: string | undefined): string {
    const tail = escapeBytes(query);
    if (base === undefined) return escaped + tail;
    if (this.prefix !== undefined) return joinPaths(base, afterPrefix(escaped, this.prefix)) + tail;
    if (!/\$\d/.test(base)) return joinPaths(base, escaped) + tail;

    const groups = [...(this.#pattern?.exec(path) ?? [])].map((group = '') =>
      escapePath(group).replace(/[&=+]/g, encodeURIComponent),
    );
    const filled = substitute(base, groups).replace(/^\/+/, '/');
    if (/\/\.\.(\/|$|\?)/.test(filled)) throw new Refusal(400, 'the path climbs out of its route');
    return filled + (filled.includes('?') ? tail.replace('?', '&') : tail);
  }
}

/** With exactly one slash at the joint, however the two were written. */
export function joinPaths(base: string, rest: string): string {
  return rest === '' ? base : `${base.replace(/\/$/, '')}/${rest.replace(/^\/+/, '')}`;
}

/** Each escape in `escaped` stands for one byte of the prefix. */
function afterPrefix(escaped: string, prefix: string): string {
  let at = 0;
  for (let left = Buffer.byteLength(prefix); left > 0; left--) at += escaped[at] === '%' ? 3 : 1;
  return escaped.slice(at);
}
