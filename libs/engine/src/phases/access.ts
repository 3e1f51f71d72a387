import { requirementOf, type Logins } from '@bellows/auth';
import type { MaybePromise } from '@bellows/http';
import { isBinding, type Resource } from '@bellows/rules';
import type { RequestContext } from '../context.ts';
import type { LocationConfig } from '../location-config.ts';
import type { RequestPhase } from '../pipeline.ts';
import { resourcesOf } from '../resources.ts';

/** Denies the request unless it meets the requirements of every resource that its path may refer to. */
export const access: RequestPhase = (site) =>
  site.uses((settings) =>
    settings === site.config
      ? requirementOf(site.config)
      : (settings.require ??
        settings.admit ??
        settings.satisfy ??
        settings.requireTls ??
        settings.clientCertificate),
  )
    ? checkAccess
    : undefined;

function checkAccess(context: RequestContext): MaybePromise<void> {
  const { request, site } = context;
  const resources = resourcesOf(context);
  if (resources.some((resource) => site.locationOf(resource, request).access))
    return checkRequirements(context, resources);
}

async function checkRequirements(context: RequestContext, resources: Resource[]): Promise<void> {
  const { request, site, target } = context;
  const passed = new Map<LocationConfig, string>();
  const logins = (context.logins ??= new Map() as Logins);
  for (const resource of resources) {
    const location = site.locationOf(resource, request);
    // A requirement that reads the path or the method may give another verdict for another interpretation.
    const interpretation = context.route ? `${resource.method} ${resource.path}` : '';
    if (!location.access || passed.get(location) === interpretation) continue;
    if (!isBinding(resource, location.config, context.location.config)) continue;
    request.clientStatus = undefined;
    const conditions = location.conditionsFor(request, resource.path, target.query);
    await location.access.check({ ...conditions, method: resource.method }, logins);
    passed.set(location, interpretation);
    if (location.access.restrictsReading) request.isPrivate = context.isProtected = true;
  }
  // A certificate counts beyond the site's own verdict only if every interpretation has judged it.
  if (resources.some((each) => site.locationOf(each, request).config.clientCertificate.verify === 'none'))
    request.clientStatus = undefined;
}
