import {
  escapeBytes,
  hasBadEscape,
  HttpError,
  mergeSlashes,
  notFound,
  parseTarget,
  withSlashes,
  type Reply,
} from '@bellows/http';
import type { Route } from '@bellows/proxy';
import { statFor } from '@bellows/rules';
import { conditionsOf, locationOf, siteConditions } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import type { Site } from '../site.ts';
import { findCleanUrl } from './clean-urls.ts';
import { findFile, findFileOrFolder, followToSubstitute } from './file-lookup.ts';
import { negotiateFile } from './multi-views.ts';
import { splitPathInfo, withoutEnd } from './path-info.ts';
import { pathInterpretations } from './resources.ts';
import { findRoutedScript } from './scripts.ts';

/** Applies `encodedSlashes` to the target, unless that would refuse it. */
export function readSlashes(context: RequestContext): void {
  const { encodedSlashes } = context.site.config;
  if (context.target.hasEscapedSlash && (encodedSlashes === 'decode' || encodedSlashes === 'keep'))
    context.target = withSlashes(context.target, encodedSlashes);
}

/** Apache treats an escaped NUL as it does an escaped slash. */
export const hasRefusedEscape = ({ site, target }: RequestContext): boolean =>
  site.config.encodedSlashes === 'refuse' && (target.hasEscapedSlash || target.escaped.includes('%00'));

/** Finds the upstream or the file for the target, and its rules. Returns a reply only for a path that `redirect` moves. */
export function routeRequest(context: RequestContext, redirect?: Site['redirect']): Reply | undefined {
  const { request, site, destination, target: given } = context;
  readSlashes(context);
  const mayProxy = !site.routesByVariables || destination !== undefined || applyVariables(context);
  const { target } = context;
  const matched = destination ? destination.route : mayProxy ? site.router?.routeFor(target.path) : undefined;
  // A route with `to: off` also excludes its paths from the fallback upstream.
  const explicit = matched?.balancer ? matched : undefined;
  const fallback = matched || destination || !mayProxy ? undefined : site.router?.fallback;
  if (!explicit) mapToFile(context, fallback !== undefined);
  const { mapped, pathInfo } = context;
  context.resource = {
    method: request.method,
    path: target.path,
    file: mapped && mapped.root + withoutEnd(mapped.path, pathInfo),
    upstream: explicit?.urlFor(destination?.target ?? target),
  };
  context.route = explicit;
  context.location = locationOf(context, context.resource);
  if (hasRefusedEscape(context))
    throw notFound(request, 'The path has %2F or %00, which encodedSlashes refuses.');

  if (!explicit) {
    const moved = destination ? undefined : redirect?.(target, () => conditionsOf(context));
    if (moved) return moved;
    findFileOrUpstream(context, fallback);
  }
  const { route: chosen, location } = context;
  if (!chosen) return undefined;
  if (!site.cachesResponses) request.recorder?.cancel(true);
  if (chosen.isCgi && hasBadEscape(target.escaped)) throw new HttpError(400, target.notAFile);
  if (chosen.isCgi && !context.script) findRoutedScript(context, chosen);
  if (destination || (chosen !== explicit && chosen !== fallback)) return undefined;

  // If `..` removed an empty segment, the upstream would get a different path from the one that was routed.
  const isOtherPath = given.sent !== given.escaped && mergeSlashes(escapeBytes(given.sent)) !== given.escaped;
  if (isOtherPath && !chosen.isCgi && !chosen.settingsUnder(location.config).mergeSlashes) {
    Object.assign(context, {
      target: parseTarget(given.sent + given.query),
      mapped: undefined,
      pathInfo: '',
    });
    return routeRequest(context, redirect);
  }
  const { router } = site;
  if (router?.excludesPaths && pathInterpretations(context).some((path) => router.excludes(chosen, path)))
    throw notFound(request, 'The upstream might read the path as one that a route excludes.');
  return undefined;
}

/** Gives the target the variables that its route needs. Returns false if `no-proxy` keeps it from every upstream. */
function applyVariables(context: RequestContext): boolean {
  const { request, site, target } = context;
  const { variables } = siteConditions(context, { method: request.method, path: target.path });
  const route = site.router?.routeFor(target.path) ?? site.router?.fallback;
  if (route?.settingsUnder(site.config).interpolate) context.target = { ...target, variables };
  return !variables.has('no-proxy');
}

function mapToFile(context: RequestContext, hasUpstream: boolean): void {
  const { request, site, destination, target } = context;
  context.mapped = destination?.mapped ?? site.locate(request, target.path);
  if (!context.mapped || !site.hasSubrequests) return;
  const [mapped, pathInfo] = splitPathInfo(context, context.mapped);
  // For an upstream, a path with no file behind it has no parts.
  if (hasUpstream && !statFor(request, site.stats, mapped.root + withoutEnd(mapped.path, pathInfo))) return;
  context.mapped = mapped;
  context.pathInfo = pathInfo;
}

function findFileOrUpstream(context: RequestContext, upstream: Route | undefined): void {
  const { request, site, target, resource, location, mapped } = context;
  const problem = target.notAFile ?? (target.hasEscapedSlash ? 'the path holds an escaped slash' : undefined);
  if (problem !== undefined && !upstream && (!site.hasSubrequests || hasBadEscape(target.escaped)))
    throw new HttpError(400, problem);
  const { cleanUrls, multiViews } = location.config.static;
  if (problem === undefined && cleanUrls) findCleanUrl(context);
  if (problem === undefined && multiViews) negotiateFile(context);
  if (site.hasSubrequests && !upstream) {
    // A rewrite or a script may still accept the path.
    context.notAFile = problem;
    return findFileOrFolder(context);
  }
  if (problem === undefined && !(upstream && request.upgrade)) findFile(context, upstream !== undefined);
  if (!context.route && (context.found || !upstream)) followToSubstitute(context);
  if (upstream && !context.route && (!context.found || context.found.kind === 'script'))
    Object.assign(context, {
      route: upstream,
      resource,
      location,
      mapped,
      requested: undefined,
      found: undefined,
    });
}
