// Finds the script for a request. Only a file that exists, and that could otherwise be served, is ever run.
import { dirname } from 'node:path';
import { decodeText, HttpError } from '@bellows/http';
import type { Route, Router } from '@bellows/proxy';
import { statFor, type Mapped } from '@bellows/rules';
import { handlerOf } from '@bellows/static';
import type { RequestContext } from '../context.ts';
import { splitPathInfo, withoutEnd } from './path-info.ts';

const AS_FILE_NAME = { mergeSlashes: true, normalizeEscapes: false };

function refuse(context: RequestContext, reason: string): void {
  context.request.trace?.('files', reason);
  context.route = undefined;
  context.found = { kind: 'unreadable', error: new HttpError(404) };
}

function whyNotRun({ request, location }: RequestContext, { root, path }: Mapped): string {
  // Most requests have no trace, and need no second look at the file.
  const reason = request.trace && location.filesIn(root).root.whyRefused(path);
  return `${root}${path}: ${reason ?? 'not a script that may be run'}`;
}

/** Returns the real path. */
function resolveScript(
  { request, site, location }: RequestContext,
  { root, path }: Mapped,
): string | undefined {
  const stats = statFor(request, site.stats, root + path);
  return stats?.isFile() ? location.filesIn(root).scripts.resolve(path, stats) : undefined;
}

/** For a file whose rules name a handler. Returns false if the request is not for one. */
export function findHandledScript(context: RequestContext): boolean {
  const { request, site, mapped, pathInfo, location } = context;
  if (!mapped) return false;
  const { root } = mapped;
  const path = withoutEnd(mapped.path, pathInfo);
  const servers = handlerOf(location.config, path);
  if (!servers || statFor(request, site.stats, root + path)?.isDirectory()) return false;
  const real = resolveScript(context, { root, path });
  const { cgi, root: siteRoot } = location.config;
  if (real === undefined) refuse(context, whyNotRun(context, { root, path }));
  else if (pathInfo !== '' && !cgi.pathInfo)
    refuse(context, `${real}: followed by ${pathInfo}, and cgi.pathInfo is off`);
  else {
    context.route = (site.router as Router).routeTo(servers);
    context.script = { filename: (root === siteRoot ? (cgi.root ?? root) : root) + path, real };
  }
  return true;
}

/** The folder that a route's URL names, if this machine has it. */
function localFolder({ request, site }: RequestContext, base: string): string | undefined {
  const literal = decodeText(base.replace(/[$?].*/s, '')).replace(/\/$/, '');
  const stats = literal === '' ? undefined : statFor(request, site.stats, literal);
  return stats && (stats.isDirectory() ? literal : dirname(literal));
}

/** For a route to a FastCGI server, whose URL is the script's path on that server. */
export function findRoutedScript(context: RequestContext, route: Route): void {
  const { site, location, destination } = context;
  const target = destination?.target ?? context.target;
  const base = route.balancer?.upstreams[0]?.address.path;
  const [escaped = '', query] = route.targetFor(target, base, AS_FILE_NAME).split(/(?=\?)(.*)/s);
  const name =
    (base === undefined ? (location.config.cgi.root ?? site.config.root ?? '') : '') + decodeText(escaped);
  const folder = base === undefined ? undefined : localFolder(context, base);
  const segments = name.split('/');
  const scriptEnd = segments.findIndex(location.isScript) + 1;
  // Where the server has other paths than this machine, as in a container, the site's own copy stands for its file.
  const ownCopy = scriptEnd > 0 ? site.map(target.path) : undefined;
  const local = folder === undefined ? ownCopy : { root: folder, path: name.slice(folder.length) };

  let real: string | undefined;
  if (local) {
    const [{ root, path: whole }, pathInfo] = splitPathInfo(context, local);
    const path = withoutEnd(whole, pathInfo);
    real =
      location.isScript(path) && name.endsWith(pathInfo) ? resolveScript(context, { root, path }) : undefined;
    if (real === undefined) return refuse(context, whyNotRun(context, { root, path }));
    context.pathInfo = pathInfo;
  } else if (scriptEnd > 0) {
    // Nothing can be checked. PHP would run `/upload.jpg` for a missing `/upload.jpg/x.php`.
    context.pathInfo = name.slice(segments.slice(0, scriptEnd).join('/').length);
    if (/\/\.|\.[a-z]\w*\//i.test(withoutEnd(target.path, context.pathInfo)))
      return refuse(context, `${name}: not run, since it is hidden or lies below a file`);
  }
  context.script = { filename: withoutEnd(name, context.pathInfo), real, query };
}
