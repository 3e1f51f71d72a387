import type { Logins } from '@bellows/auth';
import type { Replacer } from '@bellows/filters';
import type { Destination as Origin, ForwardProxy } from '@bellows/forward-proxy';
import type { CacheStatus, Request, Target } from '@bellows/http';
import type { Route } from '@bellows/proxy';
import type { RewriteState } from '@bellows/rewrite';
import type { ConditionContext, Mapped, Resource, Variables } from '@bellows/rules';
import type { FileCopy, FileSource, Found } from '@bellows/static';
import type { LocationConfig } from './location-config.ts';
import type { Site } from './site.ts';

/** A file whose metadata cannot be read. The error is thrown only once the request has passed the access phase. */
interface Unreadable {
  readonly kind: 'unreadable';
  readonly error: unknown;
}

/** A file that is missing from its folder, and that `retain` has kept. */
interface RetainedFile {
  readonly kind: 'retained';
  readonly copy: FileCopy;
}

/** A file that a FastCGI server runs. */
export interface Script {
  /** Its path on that server. */
  readonly filename: string;
  /** Its real path on this machine, if it is here. */
  readonly real: string | undefined;
  /** A route's own query, with its `?`. */
  readonly query?: string | undefined;
}

/** Where a rewrite sends a request whose URL stays as it is: to a file, or to an upstream. */
interface Destination {
  readonly mapped?: Mapped;
  readonly route?: Route;
  readonly target?: Target;
}

/** A request of the forward proxy. */
export interface Forwarding {
  readonly proxy: ForwardProxy;
  readonly destination: Origin;
  /** Each URL that the destination may take the request for. */
  resources: Resource[];
}

/** One request, and what the phases have found out about it. */
export interface RequestContext {
  readonly request: Request;
  readonly site: Site;
  target: Target;

  /** 0, or for a subrequest how deeply it is nested. */
  depth: number;
  /** Resolves a subrequest for a condition. */
  lookUp?:
    | ((parent: RequestContext, kind: 'url' | 'file', name: string) => ConditionContext | undefined)
    | undefined;

  forwarding?: Forwarding;

  // Set by rewrites.

  rewriting?: RewriteState | undefined;
  /** The client's own target, once `target` may differ from it. */
  asked?: Target;
  /** After an internal redirect: the unescaped path that it came from, its query, and the number of redirects. */
  previous: { readonly uri: string; readonly query: string; readonly count: number } | undefined;
  /** The variables from before an internal redirect, or of a subrequest's parent. */
  inherited: Variables | undefined;
  /** The variables after the site's own steps and rewrites. */
  siteVariables: Variables | undefined;
  destination: Destination | undefined;
  forcedType: string | undefined;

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
  /** The end of `mapped.path` that follows the file's name. */
  pathInfo: string;
  files: FileSource | undefined;
  /** Set with a `route` to a FastCGI server. */
  script: Script | undefined;
  /** Why no file can have this path, on a site where a rewrite or a script may still accept it. */
  notAFile: string | undefined;
  /** The name that `static.multiViews` chose. */
  negotiatedName: string | undefined;
  found: Found | Unreadable | RetainedFile | undefined;

  // Set by later phases.

  /** The ids of the rate limits that have counted this request. */
  countedLimits?: string[];
  /** The request's authentication results. */
  logins?: Logins;
  /** Whether access rules keep some clients from reading the resource. */
  isProtected?: boolean;
  /** Whether the client asked for an immutable file that neither its folder nor `retain` has. */
  isMissingAsset?: boolean;
  /** Whether the content comes from what `retain` has kept. */
  isRetained?: boolean;
  /** For the request of a site dictionary: the milliseconds for which the browser may keep it. */
  dictionaryLifetime?: number;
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
  interpretations?: string[] | undefined;
}

export function createContext(site: Site, request: Request, target: Target): RequestContext {
  return {
    request,
    site,
    target,
    depth: 0,
    previous: undefined,
    inherited: undefined,
    siteVariables: undefined,
    destination: undefined,
    forcedType: undefined,
    resource: { method: request.method, path: target.path, file: undefined, upstream: undefined },
    requested: undefined,
    location: site.rules.base,
    route: undefined,
    mapped: undefined,
    pathInfo: '',
    files: undefined,
    script: undefined,
    notAFile: undefined,
    negotiatedName: undefined,
    found: undefined,
    conditions: undefined,
    interpretations: undefined,
  };
}

/** Forgets what was found for the old target. Logins and the state of rewrites stay. */
export function restart(context: RequestContext, target: Target): RequestContext {
  return Object.assign(context, createContext(context.site, context.request, target));
}
