import { replaceBody, type Replacer } from '@bellows/filters';
import { isGrpc, type Reply } from '@bellows/http';
import type { RequestContext } from '../context.ts';
import { hasConditionalRules } from '../location-config.ts';
import type { ResponsePhase } from '../pipeline.ts';

/** Runs an upstream's body through the text filters. A file's text is replaced when it is read, and cached. */
export const replace: ResponsePhase = (site) => {
  if (!site.router || !site.uses(hasConditionalRules)) return undefined;
  return (context, reply) => {
    const replacer = replacerOf(context, reply);
    return replacer && replaceBody(reply, replacer, site.services.replacePool);
  };
};

/** The text filters for this body, if it is an upstream's and there are any. */
export function replacerOf(
  { replacer }: RequestContext,
  { source, status, headers }: Reply,
): Replacer | undefined {
  const hasBody = source === 'upstream' && status !== 101 && status !== 204 && status !== 304;
  return hasBody && replacer?.appliesTo(headers['content-type'] ?? '') && !isGrpc(headers)
    ? replacer
    : undefined;
}
