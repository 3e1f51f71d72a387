import { localRulesOf } from '@bellows/apache/local-rules';
import { requirementOf } from '@bellows/auth/gate';
import type { Config } from '@bellows/config/config';
import { Refusal, statusReply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { escapeBytes, mergeSlashes, parseTarget, withSlashes, type Target } from '@bellows/http/target';
import type { Route } from '@bellows/proxy/route';
import { compileAliases, compileRedirects, type Mapped } from '@bellows/rules/mapping';
import type { Place } from '@bellows/rules/matchers';
import { RuleBook, type LocalRules } from '@bellows/rules/rule-book';
import { mayHaveExemptions } from './exemption.ts';
import { findFile, standIn } from './file-stage.ts';
import type { Parts } from './parts.ts';
import { Scope } from './scope.ts';
import type { UpstreamStage } from './upstream-stage.ts';
import type { Visit } from './visit.ts';

/** One site in an HTTP worker: it says what a path stands for, and under which settings. */
export class ServedSite {
  readonly config: Config;
  readonly book: RuleBook<Scope>;
  readonly upstreams: UpstreamStage | undefined;
  /** Whether any of it may be closed to someone. */
  readonly hasGates: boolean;
  readonly hasExemptions: boolean;
  readonly hasUpstreamRules: boolean;
  readonly #alias: ReturnType<typeof compileAliases>;
  readonly #redirect: ReturnType<typeof compileRedirects>;

  private constructor(
    config: Config,
    parts: Parts,
    upstreams: UpstreamStage | undefined,
    local: LocalRules | undefined,
  ) {
    this.config = config;
    this.book = new RuleBook(config, (merged) => new Scope(merged, parts), local);
    this.upstreams = upstreams;
    this.hasGates =
      local !== undefined ||
      requirementOf(config) !== undefined ||
      config.rules.some((rule) => rule.require ?? rule.admit ?? rule.satisfy);
    this.hasExemptions = local !== undefined || mayHaveExemptions(config);
    this.hasUpstreamRules = config.rules.some((rule) => rule.upstreamPattern !== undefined);
    this.#alias = compileAliases(config.aliases);
    this.#redirect = compileRedirects(config.redirects);
  }

  static async create(config: Config, parts: Parts): Promise<ServedSite> {
    // The proxy is loaded only where it is needed.
    const hasUpstreams = config.upstream !== undefined || config.routes.length > 0;
    return new ServedSite(
      config,
      parts,
      hasUpstreams ? new (await import('./upstream-stage.ts')).UpstreamStage(config) : undefined,
      await localRulesOf(config),
    );
  }

  map(path: string): Mapped | undefined {
    const { root } = this.config;
    return this.#alias(path) ?? (root === undefined ? undefined : { root, path });
  }

  scopeFor(place: Place): Scope {
    return this.book.isEmpty ? this.book.base : this.book.scopeFor(place);
  }

  /** It looks at no more than a file's metadata, since access has not been checked. */
  visit(request: Request, given: Target): Visit {
    const slashes = given.hasEscapedSlash ? this.config.encodedSlashes : undefined;
    const target = slashes === 'decode' || slashes === 'keep' ? withSlashes(given, slashes) : given;
    const routed = this.upstreams?.routeFor(target.path);
    const route = routed?.balancer ? routed : undefined;
    const mapped = route ? undefined : this.map(target.path);
    const place = {
      method: request.method,
      path: target.path,
      file: mapped && mapped.root + mapped.path,
      upstream: route?.urlFor(target),
    };
    const reply = slashes === 'refuse' ? statusReply(404) : route ? undefined : this.#redirect(target);
    const visit: Visit = {
      request,
      site: this,
      target,
      place,
      scope: this.scopeFor(place),
      asked: undefined,
      route,
      mapped,
      files: undefined,
      found: undefined,
      reply,
    };
    if (reply) return visit;
    if (!route)
      this.#findContent(visit, routed ? undefined : this.upstreams?.fallback, slashes === 'upstream');
    if (!visit.route) return visit;

    // `..` took an empty segment away, so the upstream will get another path than the one that chose it.
    const isOtherPath =
      given.sent !== given.escaped && mergeSlashes(escapeBytes(given.sent)) !== given.escaped;
    if (isOtherPath && !visit.route.settingsUnder(visit.scope.config).mergeSlashes) {
      const resolved = parseTarget(given.sent + given.query);
      if ('problem' in resolved) throw new Refusal(400, resolved.problem);
      return this.visit(request, resolved);
    }
    if (this.upstreams?.mayReachKeptPath(visit, visit.route)) visit.reply = statusReply(404);
    return visit;
  }

  /** For a request that the upstream answered with 404: the visit of the file that stands in for missing pages. */
  standInFor(visit: Visit): Visit | undefined {
    const { spa, fallback } = visit.scope.config.static;
    if (visit.route !== this.upstreams?.fallback || (!spa && fallback === undefined)) return undefined;
    const page: Visit = { ...visit, route: undefined, found: undefined, facts: undefined };
    this.#follow(page);
    return page.found && 'path' in page.found ? page : undefined;
  }

  /** A file, or else the `fallback` upstream. */
  #findContent(visit: Visit, fallback: Route | undefined, hasEscapedSlash: boolean): void {
    const { request, target, place, scope, mapped } = visit;
    const problem = target.notAFile ?? (hasEscapedSlash ? 'the path holds an escaped slash' : undefined);
    if (problem === undefined && !(fallback && request.upgrade)) findFile(visit, fallback !== undefined);
    if (problem !== undefined && !fallback) return void (visit.reply = statusReply(400, {}, problem));
    if (visit.found || !fallback) this.#follow(visit);
    const isScript = visit.found && 'kind' in visit.found && visit.found.kind === 'script';
    if (fallback && (!visit.found || isScript))
      Object.assign(visit, { route: fallback, place, scope, mapped, asked: undefined, found: undefined });
  }

  /** An index file or a fallback is served under its own rules. */
  #follow(visit: Visit): void {
    const path = standIn(visit);
    if (path === undefined) return;
    const isIndex = visit.found !== undefined;
    visit.asked = visit.place;
    if (isIndex && this.book.isEmpty) return void (visit.place = { ...visit.place, path });
    visit.mapped = this.map(path);
    visit.place = {
      method: visit.place.method,
      path,
      file: visit.mapped && visit.mapped.root + visit.mapped.path,
    };
    visit.scope = this.scopeFor(visit.place);
    findFile(visit, false);
  }
}
