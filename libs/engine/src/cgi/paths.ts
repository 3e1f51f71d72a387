// The variables that divide a request's URL between a script or an application, and the path below it.
import {
  asBytes,
  decodeBytes,
  hasBadEscape,
  HttpError,
  mergeSlashes,
  protectSlashes,
  withoutQuery,
} from '@bellows/http';
import type { Route } from '@bellows/proxy';
import type { ConditionContext } from '@bellows/rules';
import type { RequestContext, Script } from '../context.ts';

/** After a rewrite, the URL may end in only a part of `pathInfo`. Apache removes the segments that they share. */
function scriptNameOf(uri: string, pathInfo: string): string {
  let shared = 0;
  while (shared < pathInfo.length && uri.at(-1 - shared) === pathInfo.at(-1 - shared)) shared++;
  const end = pathInfo === '' ? -1 : uri.indexOf('/', uri.length - shared - 1);
  return end === -1 ? uri : uri.slice(0, end);
}

function addScript(
  variables: Map<string, string>,
  { resolution: { uri, pathInfo }, query }: ConditionContext,
  script: Script,
  root: string | undefined,
): void {
  variables
    .set('QUERY_STRING', (script.query ?? query).slice(1))
    .set('SCRIPT_FILENAME', asBytes(script.filename))
    .set('SCRIPT_NAME', scriptNameOf(uri, pathInfo));
  if (pathInfo === '') return;
  variables.set('PATH_INFO', pathInfo);
  if (root !== undefined) variables.set('PATH_TRANSLATED', asBytes(root) + pathInfo);
}

/** What precedes `pathInfo` in the client's path. Empty if the route has changed more than that. */
function mountPointOf(uri: string, pathInfo: string): string {
  if (pathInfo === '/') return uri.replace(/\/$/, '');
  return uri.endsWith(pathInfo) ? uri.slice(0, -pathInfo.length) : '';
}

/** An application's `PATH_INFO` is the path that an HTTP upstream would be asked for. */
function addApplication(
  variables: Map<string, string>,
  { resolution }: ConditionContext,
  context: RequestContext,
  route: Route,
): void {
  const target = context.destination?.target ?? context.target;
  const base = route.balancer?.upstreams[0]?.address.path;
  const sent = route.targetFor(target, base, route.settingsUnder(context.location.config));
  const path = withoutQuery(sent);
  if (hasBadEscape(path)) throw new HttpError(400, 'the path holds a malformed escape, or a NUL');
  const pathInfo = decodeBytes(target.hasEscapedSlash ? path : protectSlashes(path));
  variables
    .set('QUERY_STRING', sent.slice(path.length + 1))
    .set('SCRIPT_NAME', mountPointOf(resolution.uri, mergeSlashes(pathInfo)))
    .set('PATH_INFO', pathInfo);
}

export function addPaths(
  variables: Map<string, string>,
  conditions: ConditionContext,
  context: RequestContext,
  route: Route,
): void {
  const { request, site, previous, script } = context;
  const sent = request.originalTarget ?? request.target;
  variables.set('REQUEST_URI', sent.startsWith('/') ? sent : sent.replace(/^\w+:\/\/[^/?]*\/?/, '/'));
  if (previous) variables.set('REDIRECT_URL', previous.uri);
  if (previous?.query) variables.set('REDIRECT_QUERY_STRING', previous.query.slice(1));
  if (script) addScript(variables, conditions, script, site.config.root);
  else if (route.speaks('scgi', 'uwsgi')) addApplication(variables, conditions, context, route);
}
