import type { Config } from '@bellows/config';
import type { Request } from '@bellows/http';
import type { Upstream } from './upstream.ts';

/** Chooses among the upstreams of one route. */
export class Balancer {
  readonly upstreams: readonly Upstream[];
  readonly #settings: Config['proxy'];
  readonly #credits: Map<Upstream, number>;

  constructor(upstreams: readonly Upstream[], settings: Config['proxy']) {
    this.upstreams = upstreams;
    this.#settings = settings;
    this.#credits = new Map(upstreams.map((upstream) => [upstream, 0]));
  }

  /** If no upstream is healthy, one is tried anyway, since it may just have recovered. */
  choose({ headers, client }: Request, tried: readonly Upstream[]): Upstream {
    if (this.upstreams.length === 1) return this.upstreams[0] as Upstream;
    const untried = this.upstreams.filter((upstream) => !tried.includes(upstream));
    const healthy = untried.filter((upstream) => upstream.isHealthy);
    const wanted = this.#stickyId(headers.cookie);
    const sticky =
      healthy.find((upstream) => upstream.client.isBoundTo(client)) ??
      healthy.find(({ id }) => id === wanted);
    if (sticky) return sticky;

    const candidates = [healthy, untried].find((group) => group.length > 0) ?? this.upstreams;
    if (this.#settings.balance === 'round-robin') return this.#roundRobin(candidates);
    const least = Math.min(...candidates.map(({ load }) => load));
    return this.#roundRobin(candidates.filter(({ load }) => load === least));
  }

  /** The sticky cookie for `upstream`. Undefined if the client already has it, or the application sets its own. */
  cookieFor(upstream: Upstream, cookies: string | undefined, isSecure: boolean): string | undefined {
    const { sticky } = this.#settings;
    if (
      sticky === undefined ||
      upstream.address.route !== undefined ||
      this.#stickyId(cookies) === upstream.id
    )
      return undefined;
    return `${sticky}=${upstream.id}; Path=/; HttpOnly; SameSite=Lax${isSecure ? '; Secure' : ''}`;
  }

  /** The upstream id in the sticky cookie. An application's own session id ends in a dot and the upstream's route. */
  #stickyId(cookies: string | undefined): string | undefined {
    if (this.#settings.sticky === undefined) return undefined;
    const start = `${this.#settings.sticky}=`;
    return cookies
      ?.split(/;\s*/)
      .find((cookie) => cookie.startsWith(start))
      ?.slice(start.length)
      .split('.')
      .at(-1);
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
