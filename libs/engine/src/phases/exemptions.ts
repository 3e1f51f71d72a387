import type { Config, Rule } from '@bellows/config';
import { deriveRequest } from '@bellows/http';
import type { Reason } from '@bellows/telemetry';
import { conditionsFor, routedLocationOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import type { RequestPhase } from '../pipeline.ts';
import { resourcesOf } from '../routing/resources.ts';

/** Marks a request whose path is exempt from compression, as a defence against BREACH. */
export const compressionExemptions: RequestPhase = (site) =>
  site.router &&
  site.uses((settings) => (settings !== site.config && turnsOff(settings)) || setsNoGzip(settings))
    ? (context) => {
        if (context.route) context.request.noCompression = exemptionOf(context);
      }
    : undefined;

const turnsOff = ({ compression }: Rule): boolean => compression?.dynamic?.enabled === false;

const setsNoGzip = ({ variables = [] }: Rule): boolean =>
  variables.some(({ set = {} }) => Object.keys(set).some((name) => name.toLowerCase() === 'no-gzip'));

/** Disabling compression for a whole site leaves it to the upstream. Disabling it by a rule forbids it for both. */
function isOffByRule({ compression, rules }: Config): boolean {
  return !compression.dynamic.enabled && rules.some(turnsOff);
}

/** Why neither Bellows nor the upstream may compress this response, under any interpretation of its path. */
function exemptionOf(context: RequestContext): Reason | undefined {
  const { request } = context;
  if (context.conditions?.variables.has('no-gzip')) return 'no-gzip';
  for (const resource of resourcesOf(context)) {
    const location = routedLocationOf(context, resource);
    if (isOffByRule(location.config)) return 'disabled';
    if (!setsNoGzip(location.config)) continue;
    const asSent = deriveRequest(request, { headers: request.sentHeaders ?? request.headers });
    const path = resource.loosely ? resource.path.toLowerCase() : resource.path;
    if (conditionsFor(context, { ...resource, path }, location, asSent).variables.has('no-gzip'))
      return 'no-gzip';
  }
  return undefined;
}

/** Whether an upstream's own coding has to be removed, because the path is exempt. */
export function forbidsCoding({ request, location }: RequestContext): boolean {
  return request.noCompression !== undefined && location.config.inflate.responses !== 'never';
}
