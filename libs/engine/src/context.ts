import type { Logins } from '@bellows/auth';
import type { Replacer } from '@bellows/filters';
import type { CacheStatus, Request, Target } from '@bellows/http';
import type { Route } from '@bellows/proxy';
import type { ConditionContext, Mapped, Resource } from '@bellows/rules';
import type { FileSource, Found } from '@bellows/static';
import type { LocationConfig } from './location-config.ts';
import type { Site } from './site.ts';

/** A file whose metadata cannot be read. The error is thrown only once the request has passed the access phase. */
interface Unreadable {
  readonly kind: 'unreadable';
  readonly error: unknown;
}

/** One request, and what the phases have found out about it. */
export interface RequestContext {
  readonly request: Request;
  readonly site: Site;
  target: Target;

  // Set by the route phase.

  /** What is served. For an index file or a fallback, this differs from `requested`. */
  resource: Resource;
  requested: Resource | undefined;
  /** The merged settings of the rules that match `resource`. */
  location: LocationConfig;
  /** Set when an upstream answers. */
  route: Route | undefined;
  /** The folder that the target maps to, and the path within it. */
  mapped: Mapped | undefined;
  files: FileSource | undefined;
  found: Found | Unreadable | undefined;

  // Set by later phases.

  /** The request's authentication results. */
  logins?: Logins;
  /** Whether access rules keep some clients from reading the resource. */
  isProtected?: boolean;
  /** The text filters that apply. */
  replacer?: Replacer | undefined;
  /** Whether the request has been sent to an upstream, or to the cache of its responses. */
  isForwarded?: boolean;
  /** Set where the response cache is on. */
  cacheStatus?: CacheStatus;
  /** The upstream's own `ETag` or `Last-Modified`, before any filter changed it. */
  upstreamValidator?: string | undefined;
  /** Whether `Accept` decided between a fallback page and a 404. */
  variesByAccept?: boolean;
  /** The subrequest of the local error document that is sent. */
  errorPage?: RequestContext;

  // Computed on first use.

  conditions?: ConditionContext | undefined;
  interpretations?: string[];
}

export function createContext(site: Site, request: Request, target: Target): RequestContext {
  return {
    request,
    site,
    target,
    resource: { method: request.method, path: target.path, file: undefined, upstream: undefined },
    requested: undefined,
    location: site.rules.base,
    route: undefined,
    mapped: undefined,
    files: undefined,
    found: undefined,
  };
}

/** The request's variables, and everything else that a rule's condition can read. */
export function conditionsOf(context: RequestContext): ConditionContext {
  const { location, request, resource, target } = context;
  return (context.conditions ??= location.conditionsFor(request, resource.path, target.query));
}
