import type { Rule } from '@bellows/config';
import { dropBody } from '@bellows/http';
import type { RequestContext } from '../context.ts';
import { followToSubstitute } from '../routing/file-lookup.ts';
import type { ResponsePhase } from '../pipeline.ts';
import { access } from './access.ts';

/** With `static.spa` or `static.fallback`, a page that the upstream does not know gets that file. An API's 404 stays. */
export const fallbackPage: ResponsePhase = (site, pipeline) => {
  const upstream = site.router?.fallback;
  if (!upstream || !site.uses(hasFallback)) return undefined;
  return (context, reply) => {
    const { request, route, location, isForwarded } = context;
    if (reply.status !== 404 || !isForwarded || route !== upstream || !hasFallback(location.config))
      return undefined;
    const page: RequestContext = {
      ...context,
      route: undefined,
      found: undefined,
      conditions: undefined,
      isForwarded: false,
    };
    followToSubstitute(page);
    if (page.found?.kind !== 'file') return undefined;
    context.variesByAccept = true;
    if (!request.headers.accept?.includes('text/html')) return undefined;

    dropBody(reply);
    request.headers = request.sentHeaders ?? request.headers;
    request.finalHeaders = undefined;
    return pipeline.subrequest(Object.assign(context, page), access);
  };
};

const hasFallback = ({ static: settings }: Rule): boolean =>
  settings?.spa === true || settings?.fallback !== undefined;
