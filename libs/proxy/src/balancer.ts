import type { Config } from '@bellows/config';
import { HttpError, type Request } from '@bellows/http';
import { routeInCookies, stickyRouteOf } from './sticky.ts';
import type { Upstream } from './upstream.ts';

const unavailable = (detail: string): HttpError => new HttpError(503, detail, { 'retry-after': '1' });

/** The upstreams with one `set`, by role. */
type UpstreamSet = Record<'active' | 'spare' | 'standby', Upstream[]>;

function setsOf(upstreams: readonly Upstream[]): UpstreamSet[] {
  const sets: UpstreamSet[] = [];
  for (const upstream of upstreams) {
    const { set = 0, role = 'active' } = upstream.address;
    (sets[set] ??= { active: [], spare: [], standby: [] })[role].push(upstream);
  }
  return sets.filter(Boolean);
}

/** Chooses among the upstreams of one route. */
export class Balancer {
  readonly upstreams: readonly Upstream[];
  readonly #sets: readonly UpstreamSet[];
  readonly #settings: Config['proxy'];
  readonly #credits: Map<Upstream, number>;

  constructor(upstreams: readonly Upstream[], settings: Config['proxy']) {
    this.upstreams = upstreams;
    this.#sets = setsOf(upstreams);
    this.#settings = settings;
    this.#credits = new Map(upstreams.map((upstream) => [upstream, 0]));
  }

  /** If no upstream is healthy, one is tried anyway, since it may just have recovered. Throws a 503 if none may be. */
  choose(request: Request, tried: readonly Upstream[]): Upstream {
    const { forceRecovery } = this.#settings.health;
    const first = this.upstreams[0] as Upstream;
    if (this.upstreams.length === 1 && first.state === 'active' && forceRecovery) return first;
    const isUsable = (upstream: Upstream): boolean =>
      upstream.state !== 'disabled' && upstream.isHealthy && !tried.includes(upstream);
    const sticky = this.#stickyUpstream(request, isUsable, tried);
    if (sticky) return sticky;

    const candidates =
      this.#candidates(isUsable) ??
      (forceRecovery ? this.#candidates((upstream) => !tried.includes(upstream)) : undefined) ??
      this.#candidates((upstream) => forceRecovery || upstream.isHealthy);
    if (!candidates) throw unavailable('no upstream is in service');
    if (this.#settings.balance === 'round-robin') return this.#roundRobin(candidates);
    const measure = this.#settings.balance === 'least-busy' ? 'load' : 'traffic';
    const least = Math.min(...candidates.map((upstream) => upstream[measure]));
    return this.#roundRobin(candidates.filter((upstream) => upstream[measure] === least));
  }

  /** The sticky cookie for `upstream`. Undefined if the client already has it, or the application sets its own. */
  cookieFor(upstream: Upstream, cookies: string | undefined, isSecure: boolean): string | undefined {
    const { sticky } = this.#settings;
    if (
      sticky === undefined ||
      upstream.address.route !== undefined ||
      routeInCookies(cookies, this.#settings) === upstream.id
    )
      return undefined;
    return `${sticky}=${upstream.id}; Path=/; HttpOnly; SameSite=Lax${isSecure ? '; Secure' : ''}`;
  }

  #stickyUpstream(
    request: Request,
    isUsable: (upstream: Upstream) => boolean,
    tried: readonly Upstream[],
  ): Upstream | undefined {
    const bound = this.upstreams.find((each) => each.client.isBoundTo(request.client) && isUsable(each));
    const wanted = bound ? undefined : stickyRouteOf(request, this.#settings);
    const members = this.upstreams.filter(({ id }) => id === wanted);
    if (members.length === 0) return bound;
    const heirs = this.upstreams.filter(({ id }) => members.some(({ address }) => address.redirect === id));
    const chosen = members.find(isUsable) ?? heirs.find(isUsable);
    if (chosen || this.#settings.failover) return chosen;
    throw unavailable(
      tried.length > 0 ? "this session's upstream has failed" : "this session's upstream is not in service",
    );
  }

  /** The lowest set's active upstreams that pass the test, with a spare for each that does not, or else its standbys. */
  #candidates(test: (upstream: Upstream) => boolean): Upstream[] | undefined {
    const takesRequests = (upstream: Upstream): boolean => upstream.state === 'active' && test(upstream);
    for (const { active, spare, standby } of this.#sets) {
      const usable = active.filter(takesRequests);
      usable.push(...spare.filter(takesRequests).slice(0, Math.max(1, active.length) - usable.length));
      const group = usable.length > 0 ? usable : standby.filter(takesRequests);
      if (group.length > 0) return group;
    }
    return undefined;
  }

  /** Smooth weighted round-robin, as in nginx: a heavy upstream's turns are interleaved with the others'. */
  #roundRobin(candidates: readonly Upstream[]): Upstream {
    const credit = (upstream: Upstream): number => this.#credits.get(upstream) ?? 0;
    for (const upstream of candidates)
      this.#credits.set(upstream, credit(upstream) + upstream.address.weight);
    const chosen = candidates.reduce((best, upstream) => (credit(upstream) > credit(best) ? upstream : best));
    this.#credits.set(
      chosen,
      credit(chosen) - candidates.reduce((sum, { address }) => sum + address.weight, 0),
    );
    return chosen;
  }
}
