// The variables that a script or an application gets: those of RFC 3875 §4.1, and the others that Apache sets.
import type { Config } from '@bellows/config';
import { asBytes, tlsVariables } from '@bellows/http';
import type { Route } from '@bellows/proxy';
import {
  authorityOf,
  publicScheme,
  SERVER_VARIABLES,
  Variables,
  type ConditionContext,
} from '@bellows/rules';
import { conditionsOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import { addPaths } from './paths.ts';

/** With an underscore, a client could pass for a header that a proxy or a rule has set or removed. */
const SAFE_HEADER = /^[a-z\d-]+$/;
const COPIED = [
  'SERVER_SOFTWARE',
  'SERVER_ADDR',
  'SERVER_ADMIN',
  'SERVER_PROTOCOL',
  'REMOTE_ADDR',
  'REMOTE_PORT',
  'REQUEST_METHOD',
  'DOCUMENT_ROOT',
  'CONTEXT_PREFIX',
  'CONTEXT_DOCUMENT_ROOT',
] as const;

/** Most requests have the same few headers. */
const names = new Map<string, string>();
const MAX_NAMES = 200;

/** Empty for a header that scripts do not get. */
function variableFor(header: string): string {
  let name = names.get(header);
  if (name !== undefined) return name;
  name = header.toUpperCase().replaceAll('-', '_');
  if (header !== 'content-type')
    name = SAFE_HEADER.test(header) && header !== 'content-length' ? `HTTP_${name}` : '';
  if (names.size >= MAX_NAMES) names.clear();
  names.set(header, name);
  return name;
}

function addHeaders(
  variables: Map<string, string>,
  headers: Record<string, string>,
  passesAuthorization: boolean,
): void {
  for (const header in headers) {
    const name = variableFor(header);
    if (name !== '' && (passesAuthorization || header !== 'authorization'))
      variables.set(name, headers[header] as string);
  }
}

function addConnection(
  variables: Map<string, string>,
  conditions: ConditionContext,
  wanted: Config['cgi']['tlsVariables'],
): void {
  const { request } = conditions;
  const scheme = publicScheme(conditions);
  const [name, port] = authorityOf(conditions, scheme);
  variables.set('SERVER_NAME', name).set('SERVER_PORT', port).set('REQUEST_SCHEME', scheme);
  if (scheme === 'https') variables.set('HTTPS', 'on');
  if (request.user !== undefined)
    variables
      .set('REMOTE_USER', asBytes(request.user))
      .set('AUTH_TYPE', SERVER_VARIABLES.AUTH_TYPE(conditions));
  if (!request.connection.encrypted) return;
  for (const [key, value] of tlsVariables(request))
    if (
      key === 'SSL_TLS_SNI' ||
      wanted === 'certificates' ||
      (wanted === 'standard' && !key.endsWith('_CERT'))
    )
      variables.set(key, value);
}

/** A client's headers come first, so that they can replace nothing that a rule or the server sets. */
export function cgiVariables(
  context: RequestContext,
  route: Route,
  headers: Record<string, string>,
): Map<string, string> {
  const { request, location, script } = context;
  const { cgi } = location.config;
  const conditions = { ...conditionsOf(context), request };
  let variables = new Map<string, string>();
  // As in Apache, uwsgi always carries credentials, and AJP always carries the client's certificate.
  addHeaders(variables, headers, cgi.passAuthorization || route.speaks('uwsgi'));
  // Where a balancer also has HTTP upstreams, `headers` may lack the client's `Host`.
  if (route.speaksHttp && request.headers.host !== undefined)
    variables.set('HTTP_HOST', request.headers.host);
  conditions.variables.forEachSpelled((name, value) => variables.set(name, value));
  variables.set('GATEWAY_INTERFACE', 'CGI/1.1');
  for (const name of COPIED) variables.set(name, SERVER_VARIABLES[name](conditions));
  if (cgi.root !== undefined) variables.set('DOCUMENT_ROOT', asBytes(cgi.root));
  addConnection(variables, conditions, !script && route.speaks('ajp') ? 'certificates' : cgi.tlsVariables);
  addPaths(variables, conditions, context, route);

  if (cgi.variables.length > 0) {
    const all = new Variables();
    for (const [name, value] of variables) all.assign(name, value);
    location.editCgiVariables({ ...conditions, variables: all });
    variables = new Map();
    all.forEachSpelled((name, value) => variables.set(name, value));
  }
  if (script && variables.has('REDIRECT_URL')) avoidActionGuess(variables, cgi.server === 'php-fpm');
  return variables;
}

/**
 * PHP takes REDIRECT_URL as a sign of Apache's `Action`. It would run PATH_TRANSLATED in place of the script, and
 * drop PATH_INFO. php-fpm does not if the script's name has mod_proxy's prefix, but then it cuts the name at a `?`.
 */
function avoidActionGuess(variables: Map<string, string>, isFpm: boolean): void {
  const filename = variables.get('SCRIPT_FILENAME') ?? '';
  variables.delete('PATH_TRANSLATED');
  if (isFpm && variables.has('PATH_INFO') && /^\/[^?]*$/.test(filename))
    variables.set('SCRIPT_FILENAME', `proxy:fcgi://localhost${filename}`);
}
