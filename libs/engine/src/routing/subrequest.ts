// Resolves another URL for the same client, without serving it.
import { dirname, resolve } from 'node:path';
import { asText, decodeBytes, escapePath, HttpError, isUnder, parseTarget, type Reply } from '@bellows/http';
import { RewriteState, type Outcome } from '@bellows/rewrite';
import { escapeUri, statFor, type ConditionContext, type Mapped } from '@bellows/rules';
import { conditionsOf, redirectOf } from '../conditions.ts';
import { createContext, type RequestContext } from '../context.ts';
import { errorReply } from '../pipeline.ts';
import { slashRedirectOf } from './file-lookup.ts';
import { rewriteAndRoute, rewriteFile } from './rewriting.ts';
import { routeRequest } from './route-request.ts';

const MAX_DEPTH = 3;

export interface Subrequest {
  readonly context: RequestContext;
  /** Set if it is redirected or refused. */
  readonly reply?: Reply | undefined;
  /** What its folder's rewrites decided. It has not been applied. */
  readonly outcome?: Outcome | undefined;
}

/** `path` is escaped. With `mapped`, that file is meant whatever the path. */
export function resolveSubrequest(
  parent: RequestContext,
  path: string,
  query: string,
  mapped?: Mapped,
): Subrequest {
  const { site, request, lookUp, depth, previous } = parent;
  const rewriting = (parent.rewriting ??= new RewriteState());
  const { isEnded } = rewriting;
  const inherited = (parent.conditions?.variables ?? parent.siteVariables ?? parent.inherited)?.copy();
  const context = Object.assign(createContext(site, request, parent.target), {
    rewriting,
    lookUp,
    previous,
    inherited,
  });
  context.depth = depth + 1;
  // As in Apache, `end` does not reach into a subrequest, nor out of one.
  rewriting.isEnded = false;
  try {
    context.target = parseTarget(path + query);
    context.destination = mapped && { mapped };
    const reply = mapped ? routeRequest(context) : rewriteAndRoute(context);
    if (reply) return { context, reply };
    const outcome = rewriteFile(context);
    const moved = site.config.rewriting.subrequests
      ? (redirectOf(context) ?? slashRedirectOf(context, context.target.query))
      : undefined;
    return { context, outcome, reply: outcome?.kind === 'answer' ? undefined : moved };
  } catch (error) {
    if (error instanceof HttpError && error.status === 500) throw error;
    return { context, reply: errorReply(error) };
  } finally {
    rewriting.isEnded = isEnded;
  }
}

export function isFile({ request, site, resource }: RequestContext): boolean {
  return resource.file !== undefined && statFor(request, site.stats, resource.file)?.isFile() === true;
}

function resolveName(parent: RequestContext, kind: 'url' | 'file', name: string): Subrequest {
  const { site, resource } = parent;
  const folder = escapePath(resource.path.replace(/[^/]*$/, ''));
  if (kind === 'url') {
    const [path = '', query = ''] = name.split(/(?=\?)(.*)/s);
    return resolveSubrequest(
      parent,
      (path.startsWith('/') ? '' : folder) + escapeUri(decodeBytes(path)),
      query,
    );
  }
  const { root = '' } = site.config;
  const file = resolve(resource.file === undefined ? root : dirname(resource.file), asText(name));
  const base = isUnder(file, root) ? root : dirname(file);
  const path = file.slice(base.length) || '/';
  return resolveSubrequest(parent, escapePath(path), '', { root: base, path });
}

/** For the tests `-U` and `-F`, and for look-ahead variables. */
export function lookUp(
  parent: RequestContext,
  kind: 'url' | 'file',
  name: string,
): ConditionContext | undefined {
  if (parent.depth >= MAX_DEPTH) return undefined;
  const { context, reply, outcome } = resolveName(parent, kind, name);
  const status = reply?.status ?? (outcome?.kind === 'answer' ? outcome.status : 200);
  const conditions = conditionsOf(context);
  const { request, site, resource, location } = context;
  const isThere =
    kind === 'url' ? status < 400 : status < 300 && statFor(request, site.stats, resource.file ?? '');
  return isThere && location.access?.admits(conditions) !== false ? conditions : undefined;
}
