// Builds what conditions read of a request: its variables, and where its URL leads.
import {
  asBytes,
  clientAddress,
  decodeBytes,
  mergeSlashes,
  protectSlashes,
  type Reply,
  type Request,
  type Target,
} from '@bellows/http';
import { Variables, type ConditionContext, type Resolution, type Resource } from '@bellows/rules';
import type { RequestContext } from './context.ts';
import type { LocationConfig } from './location-config.ts';

/** `target.path` keeps an escape that is not UTF-8. This has the byte itself. */
function bytesOf({ path, escaped, hasEscapedSlash }: Target): string {
  if (!path.includes('%')) return asBytes(path);
  return mergeSlashes(decodeBytes(hasEscapedSlash ? escaped : protectSlashes(escaped)));
}

function resolutionOf(
  { target, mapped, pathInfo, site }: RequestContext,
  { path, file, upstream }: Resource,
): Resolution {
  const uri = path === target.path ? bytesOf(target) : asBytes(path);
  const isOwnEnd = pathInfo !== '' && path.endsWith(pathInfo);
  return {
    uri,
    file: upstream === undefined ? (file === undefined ? uri : asBytes(file)) : `proxy:${asBytes(upstream)}`,
    pathInfo: isOwnEnd
      ? `/${uri
          .split('/')
          .slice(1 - pathInfo.split('/').length)
          .join('/')}`
      : asBytes(pathInfo),
    contextRoot: asBytes((mapped?.prefix === undefined ? site.config.root : mapped.root) ?? ''),
    contextPrefix: asBytes(mapped?.prefix ?? ''),
  };
}

/** The conditions for a resource, with the variables that are set before its rules are known. */
export function siteConditions(
  context: RequestContext,
  resource: Resource,
  request: Request = context.request,
): ConditionContext {
  const { site, target, siteVariables, inherited } = context;
  const conditions: ConditionContext = {
    request,
    site,
    path: resource.path,
    query: target.query,
    resolution: resolutionOf(context, resource),
    isSubrequest: context.depth > 0,
    isScript: context.script !== undefined,
    address: () => clientAddress(request, site.isTrusted, site.config.proxy.clientHeader),
    variables: (siteVariables ?? inherited)?.copy() ?? new Variables(),
    lookUp: (kind, name) => context.lookUp?.(context, kind, name),
  };
  if (!siteVariables || resource.path !== target.path) site.setVariables(conditions);
  return conditions;
}

/** The conditions for a resource under its rules, with all of their variables. */
export function conditionsFor(
  context: RequestContext,
  resource: Resource,
  location: LocationConfig,
  request?: Request,
): ConditionContext {
  const conditions = siteConditions(context, resource, request);
  location.setVariables(conditions);
  location.setLateVariables(conditions);
  return conditions;
}

/** The conditions for what is served. They are computed once. */
export function conditionsOf(context: RequestContext): ConditionContext {
  return (context.conditions ??= conditionsFor(context, context.resource, context.location));
}

/** The settings for a resource of this request. */
export function locationOf(context: RequestContext, resource: Resource): LocationConfig {
  return context.site.locationOf(resource, context.request, () => ({
    ...siteConditions(context, resource),
    method: resource.method,
  }));
}

/** As `locationOf`, once the request is routed: the settings for its own resource are not computed again. */
export function routedLocationOf(context: RequestContext, resource: Resource): LocationConfig {
  return resource === context.resource ? context.location : locationOf(context, resource);
}

/** The redirect that the matching rules have for the request. */
export function redirectOf(context: RequestContext, target = context.target): Reply | undefined {
  return context.location.redirect(target, () => conditionsOf(context));
}
