// Runs the rewrites of a site and of a folder, and applies their outcome to the request.
import {
  asText,
  escapeBytes,
  hasBadEscape,
  HttpError,
  notFound,
  parseTarget,
  statusReply,
  type Reply,
  type Target,
} from '@bellows/http';
import type { Router } from '@bellows/proxy';
import { RewriteState, type Outcome, type RewriteList } from '@bellows/rewrite';
import { escapeUri, originOf, type ConditionContext } from '@bellows/rules';
import { conditionsOf, locationOf, siteConditions } from '../conditions.ts';
import { restart, type RequestContext } from '../context.ts';
import { hasRefusedEscape, readSlashes, routeRequest } from './route-request.ts';

function run(list: RewriteList, conditions: ConditionContext, context: RequestContext): Outcome | undefined {
  const state = (context.rewriting ??= new RewriteState());
  try {
    return list.run(conditions, state);
  } finally {
    context.forcedType = state.type ?? context.forcedType;
    state.type = undefined;
  }
}

/** Dot segments are resolved, and one that would leave the root is refused. */
const targetOf = (path: string, query: string): Target => parseTarget(escapeUri(path) + query);

function answer({ status, location, body }: Outcome & { kind: 'answer' }): Reply {
  if (status === 204 || status === 205)
    return { status, headers: {}, body: undefined, source: 'none', outcome: 'none' };
  if (body === undefined) return statusReply(status, location === undefined ? {} : { location });
  // The text may come from the request, so no browser may take it for a page.
  const headers = { 'content-length': String(body.length), 'x-content-type-options': 'nosniff' };
  return { ...statusReply(status, headers), body: Buffer.from(body, 'latin1') };
}

/** Returns a reply, or leaves the request ready to be routed. */
export function applyOutcome(context: RequestContext, outcome: Outcome): Reply | undefined {
  const { request, site, target } = context;
  if (outcome.kind === 'answer' && outcome.aborts && context.depth === 0) request.abort?.();
  if (outcome.kind === 'answer') return answer(outcome);
  request.originalTarget ??= request.target;
  context.asked ??= target;
  if (outcome.kind === 'proxy') {
    const { inherited, siteVariables, conditions, previous } = context;
    const route = (site.router as Router).routeTo(outcome.upstream);
    const destination = { route, target: parseTarget(outcome.target) };
    Object.assign(restart(context, target), {
      inherited,
      siteVariables: conditions?.variables ?? siteVariables,
      previous,
      destination,
    });
  } else if (outcome.kind === 'internal-redirect') redirectInternally(context, outcome.path, outcome.query);
  else if (outcome.kind === 'url') context.target = targetOf(outcome.path, outcome.query);
  else context.target = { ...target, query: outcome.query };
  if (outcome.kind === 'file') {
    const root = outcome.root === undefined ? site.config.root : asText(outcome.root);
    if (root === undefined) throw notFound(request, 'A rewrite names a file, and the site has no root.');
    context.destination = { mapped: { root, path: targetOf(outcome.path, '').path } };
  }
  return undefined;
}

function redirectInternally(context: RequestContext, path: string, query: string): void {
  const { site, location, previous } = context;
  const { variables, resolution } = conditionsOf(context);
  const count = (previous?.count ?? 0) + 1;
  context.request.trace?.('rewrites', `The request starts again as ${asText(path + query)}`);
  if (count > site.config.rewriting.limit) {
    const cause = location.config.rules.findLast((rule) => rule.rewrites)?.name;
    site.log.warnThrottled(
      'redirects',
      `A request got 500 after ${count - 1} internal redirects: the rewrites of ${cause} loop`,
    );
    throw new HttpError(500, 'too many internal redirects');
  }
  restart(context, parseTarget(escapeBytes(path).replace(/#.*/s, '') + query.replace(/#.*/s, '')));
  context.inherited = variables.copy('REDIRECT_');
  context.inherited.assign('REDIRECT_STATUS', '200');
  context.previous = { uri: resolution.uri, query, count };
}

/** Runs the site's rewrites, which see the URL before it is routed. */
export function rewriteUrl(context: RequestContext): Reply | undefined {
  const { request, site, inherited } = context;
  readSlashes(context);
  if (hasRefusedEscape(context)) return undefined;
  if (site.rewrites && hasBadEscape(context.target.escaped))
    throw new HttpError(400, context.target.notAFile);
  const resource = { method: request.method, path: context.target.path };
  const conditions = siteConditions(context, resource);
  const { variables, resolution } = conditions;
  context.siteVariables = variables;
  if (site.config.rewriting.subrequests && !context.rewriting?.isEnded) {
    const url = inherited?.get(context.depth > 0 ? 'script_url' : 'redirect_script_url') ?? resolution.uri;
    variables.assign('SCRIPT_URL', url);
    variables.assign('SCRIPT_URI', originOf(conditions) + url);
  }
  const outcome = site.rewrites && run(site.rewrites, conditions, context);
  if (outcome?.kind === 'answer') context.location = locationOf(context, resource);
  return outcome && applyOutcome(context, outcome);
}

/** Runs the rewrites of the rules that match the file. */
export function rewriteFile(context: RequestContext): Outcome | undefined {
  const { location, resource, destination } = context;
  if (!location.rewrites || destination?.route) return undefined;
  const conditions = (context.conditions = siteConditions(context, resource));
  location.setVariables(conditions);
  try {
    const outcome = run(location.rewrites, conditions, context);
    if (outcome?.kind !== 'query') return outcome;
    conditions.query = outcome.query;
    applyOutcome(context, outcome);
    return undefined;
  } finally {
    location.setLateVariables(conditions);
  }
}

/** Rewrites and routes the URL of a subrequest. */
export function rewriteAndRoute(context: RequestContext): Reply | undefined {
  const { site } = context;
  if (!site.config.rewriting.subrequests) return routeRequest(context);
  const reply = site.config.rewriting.enabled ? rewriteUrl(context) : undefined;
  return reply ?? routeRequest(context, site.redirect);
}
