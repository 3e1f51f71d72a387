import { requirementOf, type Logins } from '@bellows/auth';
import type { MaybePromise } from '@bellows/http';
import { isBinding, type Resource } from '@bellows/rules';
import { conditionsFor, routedLocationOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import type { LocationConfig } from '../location-config.ts';
import type { RequestPhase } from '../pipeline.ts';
import { resourcesOf } from '../routing/resources.ts';

type Located = [Resource, LocationConfig];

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

export function checkAccess(context: RequestContext): MaybePromise<void> {
  const located = resourcesOf(context).map((resource): Located => [
    resource,
    routedLocationOf(context, resource),
  ]);
  if (located.some(([, { restrictsOthers }]) => restrictsOthers))
    context.request.isPrivate = context.isProtected = true;
  if (located.some(([, { access }]) => access)) return checkRequirements(context, located);
}

async function checkRequirements(context: RequestContext, located: Located[]): Promise<void> {
  const { request } = context;
  const passed = new Map<LocationConfig, string>();
  const logins = (context.logins ??= new Map() as Logins);
  for (const [resource, location] of located) {
    // A requirement that reads the path or the method may give another verdict for another interpretation.
    const interpretation = context.route ? `${resource.method} ${resource.path}` : '';
    if (!location.access || passed.get(location) === interpretation) continue;
    if (!isBinding(resource, location.config, context.location.config)) continue;
    request.clientStatus = undefined;
    const conditions = conditionsFor(context, resource, location);
    await location.access.check({ ...conditions, method: resource.method }, logins);
    passed.set(location, interpretation);
    if (location.access.restrictsReading) request.isPrivate = context.isProtected = true;
  }
  // A certificate counts beyond the site's own verdict only if every interpretation has judged it.
  if (located.some(([, { config }]) => config.clientCertificate.verify === 'none'))
    request.clientStatus = undefined;
}
