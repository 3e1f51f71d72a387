import { localRulesOf } from '@bellows/apache/local-rules';
import { requirementOf } from '@bellows/auth/gate';
import type { Config } from '@bellows/config/config';
import { statusReply } from '@bellows/http/reply';
import type { Request } from '@bellows/http/request';
import { withSlashes, type Target } from '@bellows/http/target';
import { compileAliases, compileRedirects, type Mapped } from '@bellows/rules/mapping';
import type { Place } from '@bellows/rules/matchers';
import { RuleBook, type LocalRules } from '@bellows/rules/rule-book';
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
    this.#alias = compileAliases(config.aliases);
    this.#redirect = compileRedirects(config.redirects);
  }

  static async create(config: Config, parts: Parts): Promise<ServedSite> {
    // undici is loaded only where it is needed.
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
    if (route || reply) return visit;

    const fallback = routed ? undefined : this.upstreams?.fallback;
    if (slashes !== 'upstream' && !(fallback && request.upgrade)) findFile(visit, fallback !== undefined);
    if (!visit.found && fallback) visit.route = fallback;
    else if (slashes === 'upstream') visit.reply = statusReply(400, {}, 'the path holds an escaped slash');
    else this.#follow(visit);
    return visit;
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
