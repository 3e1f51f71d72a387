import {
  escapeBytes,
  HttpError,
  mergeSlashes,
  parseTarget,
  withSlashes,
  type Reply,
  type Target,
} from '@bellows/http';
import type { Route } from '@bellows/proxy';
import { compileRedirects } from '@bellows/rules';
import type { RequestContext } from '../context.ts';
import { findFile, followToSubstitute } from '../file-lookup.ts';
import type { RequestPhase } from '../pipeline.ts';
import { pathInterpretations } from '../resources.ts';

/** Finds the upstream or the file for the request's path, and the rules that apply to it. */
export const route: RequestPhase = (site) => {
  const redirect = compileRedirects(site.config.redirects);
  return (context) => routeRequest(context, redirect);
};

/** Returns a reply only for a path that the site redirects. */
export function routeRequest(
  context: RequestContext,
  redirect?: (target: Target) => Reply | undefined,
): Reply | undefined {
  const { request, site, target: given } = context;
  const slashes = given.hasEscapedSlash ? site.config.encodedSlashes : undefined;
  const target = slashes === 'decode' || slashes === 'keep' ? withSlashes(given, slashes) : given;
  const matched = site.router?.routeFor(target.path);
  // A route with `to: off` also excludes its paths from the fallback upstream.
  const explicit = matched?.balancer ? matched : undefined;
  const mapped = explicit ? undefined : site.map(target.path);
  context.target = target;
  context.mapped = mapped;
  context.resource = {
    method: request.method,
    path: target.path,
    file: mapped && mapped.root + mapped.path,
    upstream: explicit?.urlFor(target),
  };
  context.route = explicit;
  context.location = site.locationOf(context.resource, request);
  if (slashes === 'refuse') throw new HttpError(404);

  if (!explicit) {
    const moved = redirect?.(target);
    if (moved) return moved;
    findFileOrUpstream(context, matched ? undefined : site.router?.fallback, slashes === 'upstream');
  }
  const { route: chosen, location } = context;
  if (!chosen) return undefined;
  if (!site.cachesResponses) request.recorder?.cancel();

  // If `..` removed an empty segment, the upstream would get a different path from the one that was routed.
  const isOtherPath = given.sent !== given.escaped && mergeSlashes(escapeBytes(given.sent)) !== given.escaped;
  if (isOtherPath && !chosen.settingsUnder(location.config).mergeSlashes) {
    context.target = parseTarget(given.sent + given.query);
    return routeRequest(context, redirect);
  }
  const { router } = site;
  if (router?.excludesPaths && pathInterpretations(context).some((path) => router.excludes(chosen, path)))
    throw new HttpError(404);
  return undefined;
}

function findFileOrUpstream(
  context: RequestContext,
  upstream: Route | undefined,
  hasEscapedSlash: boolean,
): void {
  const { request, target, resource, location, mapped } = context;
  const problem = target.notAFile ?? (hasEscapedSlash ? 'the path holds an escaped slash' : undefined);
  if (problem !== undefined && !upstream) throw new HttpError(400, problem);
  if (problem === undefined && !(upstream && request.upgrade)) findFile(context, upstream !== undefined);
  if (context.found || !upstream) followToSubstitute(context);
  if (upstream && (!context.found || context.found.kind === 'script'))
    Object.assign(context, {
      route: upstream,
      resource,
      location,
      mapped,
      requested: undefined,
      found: undefined,
    });
}
