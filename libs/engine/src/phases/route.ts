import type { RequestPhase } from '../pipeline.ts';
import { routeRequest } from '../routing/route-request.ts';

/** Finds the upstream or the file for the request's path, and the rules that apply to it. */
export const route: RequestPhase = (site) => (context) => routeRequest(context, site.redirect);
