import type { Config } from '@bellows/config';
import { HttpError } from '@bellows/http';
import { filtersRequests } from '@bellows/rules';
import { locationOf, routedLocationOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import { originOf, type LocationConfig } from '../location-config.ts';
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
  checkFilter(context, context.location);
  context.location = before;
}

function refuseHidden(context: RequestContext): void {
  for (const resource of resourcesOf(context)) {
    const location = routedLocationOf(context, resource);
    const key = location.filter?.hides(resource.path);
    if (key) throw refusal(context, location, key, resource.path);
  }
}

export function checkFilter(context: RequestContext, location: LocationConfig): void {
  const key = location.filter?.refuses(context.request, context.target);
  if (key) throw refusal(context, location, key, 'the request');
}

/** The client is not told which test failed. */
function refusal(
  { request }: RequestContext,
  location: LocationConfig,
  key: keyof Config['requestFiltering'],
  subject: string,
): HttpError {
  request.trace?.(
    'error',
    `requestFiltering.${key} of ${originOf(location.config, (rule) => rule.requestFiltering?.[key] !== undefined)} refuses ${subject}.`,
  );
  return new HttpError(key === 'maxHeaders' ? 431 : 404);
}
