import { conditionsOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import { hasConditionalRules } from '../location-config.ts';
import type { RequestPhase } from '../pipeline.ts';

/** Sets the request's variables, chooses its text filters, and edits its headers. */
export const requestRules: RequestPhase = (site) =>
  site.uses((settings) => hasConditionalRules(settings) || settings.rewrites?.length)
    ? applyRequestRules
    : undefined;

function applyRequestRules(context: RequestContext): void {
  const { request, site, location } = context;
  if (!location.isConditional)
    return void (request.variables = context.conditions?.variables ?? context.siteVariables);
  const conditions = conditionsOf(context);
  // The access log shows the headers as rules have changed them, which a replay would not do.
  if (site.services.accessLog && location.config.requestHeaders.length > 0) request.recorder?.cancel();
  const headers = request.recorder?.copyHeaders() ?? { ...request.headers };
  context.replacer = location.replacerFor(conditions.variables);
  // A rule may remove the credentials, but the response is still private.
  if (context.route && headers.authorization !== undefined) request.isPrivate = true;
  request.variables = conditions.variables;
  request.sentHeaders = request.headers;
  request.headers = headers;
  location.editRequest(headers, conditions);
  context.replacer?.editRequest(headers, conditions);
  if (location.editsPrivacy || location.editsValidators)
    request.finalHeaders = (reply) => {
      const draft = { ...reply, headers: { ...reply.headers } };
      location.editResponse(draft.headers, { ...conditions, reply: draft });
      return draft.headers;
    };
}
