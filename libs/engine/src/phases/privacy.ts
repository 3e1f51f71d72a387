import { isShareable } from '@bellows/http';
import { isSendfile } from '@bellows/proxy';
import { hasConditionalRules } from '../location-config.ts';
import type { ResponsePhase } from '../pipeline.ts';

/** Marks the request private now, if X-Sendfile or a header rule may later remove the headers that show it. */
export const recordPrivacy: ResponsePhase = (site) => {
  if (!site.router || !site.uses((settings) => settings.sendfile?.enabled || hasConditionalRules(settings)))
    return undefined;
  return ({ request, location }, reply) => {
    if (reply.source !== 'upstream') return;
    const mayBeHidden =
      (location.config.sendfile.enabled && isSendfile(reply)) ||
      (location.isConditional && reply.status < 400);
    if (mayBeHidden && !isShareable(request, reply)) request.isPrivate = true;
  };
};
