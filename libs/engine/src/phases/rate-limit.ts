import { clientAddress, type MaybePromise } from '@bellows/http';
import { routedLocationOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import { originOf } from '../location-config.ts';
import type { RequestPhase } from '../pipeline.ts';
import { requestedResources } from '../routing/resources.ts';

/** Counts the request against the `rateLimit` of each path that it may refer to, once for each limit. */
export const rateLimit: RequestPhase = ({ hasRateLimits }) => (hasRateLimits ? limitRate : undefined);

export function limitRate(context: RequestContext): MaybePromise<void> {
  const { request, site } = context;
  const pending: Promise<void>[] = [];
  for (const resource of requestedResources(context)) {
    const { rateLimit: limit, config } = routedLocationOf(context, resource);
    if (!limit || context.countedLimits?.includes(limit.id)) continue;
    (context.countedLimits ??= []).push(limit.id);
    request.recorder?.cancel(true);
    request.trace?.(
      'access',
      `The rateLimit of ${originOf(config, (rule) => rule.rateLimit)} applies. This request is not counted.`,
    );
    // The request for an error page is Bellows' own, like that of `bellows explain`.
    if (!request.client) continue;
    const address = clientAddress(request, site.isTrusted, site.config.proxy.clientHeader);
    const admitted = site.services.rateLimiter.admit(limit.id, address, limit);
    if (admitted) pending.push(admitted);
    // A later limit may refuse the request at once.
    admitted?.catch(() => {});
  }
  if (pending.length > 0) return Promise.all(pending).then(() => {});
}
