import { HttpError } from '@bellows/http';
import { filtersRequests } from '@bellows/rules';
import { locationOf, routedLocationOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import type { RequestPhase } from '../pipeline.ts';
import { resourcesOf } from '../routing/resources.ts';

/** Judges the request as it was sent, before a rewrite or a fallback can answer for a hidden path. */
export const requestFiltering: RequestPhase = ({ config }) =>
  [config, ...config.rules].some(filtersRequests) ? filterRequest : undefined;

/** Refuses a hidden path that the request has reached in another way: by a rewrite, an index file or a link. */
export const hiddenPaths: RequestPhase = (site, pipeline) => requestFiltering(site, pipeline) && refuseHidden;

function filterRequest(context: RequestContext): void {
  const { request, site, target, previous, location: before } = context;
  if (previous) return;
  const mapped = site.locate(request, target.path);
  const file = mapped && mapped.root + mapped.path;
  // A refusal gets the error page and the headers of these rules.
  context.location = locationOf(context, { method: request.method, path: target.path, file });
  context.location.filter?.check(request, target);
  context.location = before;
}

function refuseHidden(context: RequestContext): void {
  for (const resource of resourcesOf(context))
    if (routedLocationOf(context, resource).filter?.hides(resource.path)) throw new HttpError(404);
}
