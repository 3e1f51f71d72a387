import { inflateRequest, inflateResponse } from '@bellows/filters';
import type { RequestPhase, ResponsePhase } from '../pipeline.ts';
import { forbidsCoding } from './exemptions.ts';
import { replacerOf } from './replace.ts';

/** Decodes an encoded request body for the upstream. */
export const inflateRequestBody: RequestPhase = (site) => {
  if (!site.router || !site.uses(({ inflate }) => inflate?.requests)) return undefined;
  return ({ request, route, location: { config } }) =>
    route && config.inflate.requests && request.headers['content-encoding'] !== undefined
      ? inflateRequest(request, config)
      : undefined;
};

/** Decodes an upstream's encoded body, where the client, a text filter or an exemption calls for that. */
export const inflateResponseBody: ResponsePhase = (site) => {
  if (!site.router) return undefined;
  return (context, reply) => {
    if (reply.source !== 'upstream' || reply.headers['content-encoding'] === undefined) return undefined;
    const { config } = context.location;
    const mode = replacerOf(context, reply) || forbidsCoding(context) ? 'forced' : config.inflate.responses;
    return mode === 'never'
      ? undefined
      : inflateResponse(context.request, reply, config, mode, site.services.telemetry.log);
  };
};
