import { requirementOf, type Logins } from '@bellows/auth';
import type { Rule } from '@bellows/config';
import type { HttpError, MaybePromise, Trace } from '@bellows/http';
import { isBinding, type Resource } from '@bellows/rules';
import { conditionsFor, routedLocationOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import { originOf, type LocationConfig } from '../location-config.ts';
import type { RequestPhase } from '../pipeline.ts';
import { resourcesOf } from '../routing/resources.ts';

type Located = [Resource, LocationConfig];

/** Denies the request unless it meets the requirements of every resource that its path may refer to. */
export const access: RequestPhase = (site) =>
  site.uses((settings) => (settings === site.config ? requirementOf(site.config) : setsAccess(settings)))
    ? checkAccess
    : undefined;

const setsAccess = (rule: Rule): unknown =>
  rule.require ?? rule.admit ?? rule.satisfy ?? rule.requireTls ?? rule.clientCertificate;

function traceVerdict(
  trace: Trace,
  checking: Promise<void>,
  { path }: Resource,
  { config }: LocationConfig,
): void {
  const subject = `The requirement of ${originOf(config, setsAccess)}`;
  checking.then(
    () => trace('access', `${subject} is met.`),
    ({ status }: HttpError) => trace('access', `${subject} refuses ${path} with ${status}.`),
  );
}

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
    const checking = location.access.check({ ...conditions, method: resource.method }, logins);
    if (request.trace) traceVerdict(request.trace, checking, resource, location);
    await checking;
    passed.set(location, interpretation);
    if (location.access.restrictsReading) request.isPrivate = context.isProtected = true;
  }
  // A certificate counts beyond the site's own verdict only if every interpretation has judged it.
  if (located.some(([, { config }]) => config.clientCertificate.verify === 'none'))
    request.clientStatus = undefined;
}
