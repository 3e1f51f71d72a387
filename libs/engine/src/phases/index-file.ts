import { andThen, escapePath, isRead, type MaybePromise, type Reply } from '@bellows/http';
import { isHidden } from '@bellows/static';
import { conditionsOf, redirectOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import type { Pipeline, RequestPhase } from '../pipeline.ts';
import { fallbackPath } from '../routing/file-lookup.ts';
import { applyOutcome } from '../routing/rewriting.ts';
import { isFile, resolveSubrequest, type Subrequest } from '../routing/subrequest.ts';
import { checkAccess } from './access.ts';
import { limitRate } from './rate-limit.ts';
import { follow } from './rewrite.ts';

/**
 * Finds a folder's index file, or the fallback for a missing file, on a site where those may be scripts or may be
 * rewritten. Each candidate is a subrequest. On other sites the route phase has done this already.
 */
export const indexFile: RequestPhase = (site, pipeline) =>
  site.hasSubrequests ? (context) => findSubstitute(context, pipeline) : undefined;

const isMissing = (context: RequestContext): boolean => !context.route && !context.found && !isFile(context);

function* candidatesOf(context: RequestContext): Generator<Subrequest> {
  const { site, found, mapped, resource, target, location, destination } = context;
  const { index, listing } = location.config.static;
  if (found && mapped) {
    // Without `rewriting.subrequests`, no rewrite would lead to the folder again.
    const isDirect = destination && !site.config.rewriting.subrequests;
    for (const name of index) {
      const file =
        isDirect && !name.startsWith('/')
          ? { ...mapped, path: mapped.path.replace(/\/?$/, '/') + name }
          : undefined;
      const candidate = resolveSubrequest(
        context,
        escapePath(name.startsWith('/') ? name : resource.path + name),
        target.query,
        file,
      );
      yield candidate;
      // In Apache, a missing index file gets the fallback like any other.
      const fallback =
        isMissing(candidate.context) && site.config.rewriting.subrequests
          ? fallbackPath(candidate.context)
          : undefined;
      if (fallback !== undefined) yield resolveSubrequest(context, escapePath(fallback), target.query);
    }
  }
  const fallback = found && listing !== 'off' ? undefined : fallbackPath(context);
  if (fallback !== undefined) yield resolveSubrequest(context, escapePath(fallback), target.query);
}

function findSubstitute(context: RequestContext, pipeline: Pipeline): MaybePromise<Reply | void> {
  const { request, route, found, mapped, resource, requested, notAFile } = context;
  const isFolder = found?.kind === 'folder' && resource.path.endsWith('/');
  if (route || requested || !mapped || isHidden(mapped.path) || !(isFolder || isMissing(context)))
    return undefined;
  const moved = redirectOf(context);
  if (moved) return moved;
  conditionsOf(context);
  let refusal: Reply | undefined;
  for (const subrequest of candidatesOf(context)) {
    const { context: candidate, outcome } = subrequest;
    const reply = outcome?.kind === 'answer' ? applyOutcome(candidate, outcome) : subrequest.reply;
    if (reply && reply.status < 400) return reply;
    if (reply && reply.status !== 404) refusal = reply;
    const isUsable =
      notAFile === undefined && isFile(candidate) && (candidate.found !== undefined || !isRead(request));
    if (reply || !(candidate.route || outcome?.kind === 'proxy' || isUsable)) continue;
    adopt(context, candidate);
    const counted = context.site.hasRateLimits ? limitRate(context) : undefined;
    const admitted = andThen(counted, () => checkAccess(context));
    return andThen(admitted, () => follow(context, outcome, pipeline));
  }
  return refusal;
}

/** The request keeps its URL, and takes everything else from the subrequest. */
function adopt(context: RequestContext, candidate: RequestContext): void {
  const { target, resource, asked, logins, isProtected, variesByAccept, forcedType } = context;
  const { route, script, destination } = candidate;
  const conditions = { ...conditionsOf(candidate), isSubrequest: false };
  // As in Apache, the request's own variables win.
  conditionsOf(context).variables.forEachSpelled((name, value) => conditions.variables.assign(name, value));
  Object.assign(context, candidate, {
    target: { ...target, query: candidate.target.query },
    requested: resource,
    destination: route && !script ? (destination ?? { route, target: candidate.target }) : destination,
    asked: asked ?? target,
    conditions,
    depth: 0,
    logins,
    isProtected,
    variesByAccept: variesByAccept || candidate.variesByAccept,
    forcedType: candidate.forcedType ?? forcedType,
  });
}
