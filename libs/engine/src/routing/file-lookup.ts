// Finds the file for a request. Only metadata is read, since access has not been checked yet.
import { formatTarget, isRead, statusReply, type Reply } from '@bellows/http';
import { statFor } from '@bellows/rules';
import { isHidden, isWithin, type Found } from '@bellows/static';
import { locationOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import { findHandledScript } from './scripts.ts';

const HAS_EXTENSION = /\.[^/]+$/;

export const hasExtension = (path: string): boolean => HAS_EXTENSION.test(path);

/** Sets `context.found`. With `hasUpstream`, a folder that cannot be served is left to the upstream. */
export function findFile(context: RequestContext, hasUpstream: boolean): void {
  const { request, site, mapped, location } = context;
  context.found = undefined;
  if (!mapped || (site.hasSubrequests && findHandledScript(context))) return;
  if (!isRead(request) || context.notAFile !== undefined) return;
  const files = (context.files = location.filesIn(mapped.root));
  try {
    // The path has been examined already, and a front controller's is always missing.
    if (site.hasSubrequests && !site.stats.stat(context.resource.file ?? '', request.receivedAt))
      return request.trace?.('files', `${context.resource.file}: missing`);
    const found = files.find(request, mapped.path, site.spellings);
    const isFolderWithoutPage =
      hasUpstream &&
      found?.kind === 'folder' &&
      location.config.static.listing !== 'on' &&
      files.find(request, `${mapped.path}/`.replace('//', '/'), site.spellings)?.kind !== 'file';
    context.found = isFolderWithoutPage
      ? undefined
      : isLinkToScript(context, found)
        ? { kind: 'script' }
        : found;
  } catch (error) {
    context.found = { kind: 'unreadable', error };
  }
}

/** The rules for a link's target may make that a script. A file that has a record has passed this check. */
function isLinkToScript(context: RequestContext, found: Found | undefined): boolean {
  const { site, files, resource } = context;
  if (!site.hasSubrequests || found?.kind !== 'file' || found.record || !files) return false;
  const [real, realRoot] = [files.root.resolve(found.path), files.root.resolve('/')];
  if (real === undefined || realRoot === undefined || real === realRoot + found.path) return false;
  const file = isWithin(realRoot, real) ? files.root.boundary.root + real.slice(realRoot.length) : real;
  return locationOf(context, { ...resource, file }).isScript(real);
}

/** Like `findFile`, but a folder stays a folder. The `indexFile` phase goes on from there. */
export function findFileOrFolder(context: RequestContext): void {
  const { request, site, mapped, location, notAFile } = context;
  if (
    !mapped ||
    notAFile !== undefined ||
    !statFor(request, site.stats, mapped.root + mapped.path)?.isDirectory()
  )
    return findFile(context, false);
  context.files = location.filesIn(mapped.root);
  const refusal = context.files.root.whyRefused(mapped.path);
  context.found = refusal === undefined ? { kind: 'folder' } : undefined;
  request.trace?.('files', `${mapped.root}${mapped.path}: ${refusal ?? 'a folder'}`);
}

/** Redirects internally to the index file or the fallback, if there is one. The rules for the new path then apply. */
export function followToSubstitute(context: RequestContext): void {
  const path = substitutePath(context);
  if (path === undefined) return;
  const { request, site, resource } = context;
  const isIndex = context.found !== undefined;
  context.requested = resource;
  if (isIndex && site.rules.isEmpty) return void (context.resource = { ...resource, path });
  const mapped = (context.mapped = site.locate(request, path));
  context.resource = { method: resource.method, path, file: mapped && mapped.root + mapped.path };
  context.pathInfo = '';
  context.location = locationOf(context, context.resource);
  findFile(context, false);
}

function substitutePath(context: RequestContext): string | undefined {
  const {
    request,
    found,
    mapped,
    resource: { path },
  } = context;
  if (!mapped || !isRead(request)) return undefined;
  if (found?.kind === 'file' && found.path !== mapped.path)
    return found.path.length > mapped.path.length
      ? path + found.path.slice(mapped.path.length)
      : path.slice(0, found.path.length - mapped.path.length);
  return found || isHidden(path) ? undefined : fallbackPath(context);
}

/** The URL path that stands in for a missing file. */
export function fallbackPath({
  request,
  location,
  mapped,
  resource: { path },
}: RequestContext): string | undefined {
  const {
    root,
    static: { spa, fallback, index },
  } = location.config;
  // A script may generate the missing file.
  if (mapped && location.retains(mapped.path) && (fallback === undefined || !location.isScript(fallback)))
    return void request.trace?.('files', 'It is immutable, so no fallback page stands in for it.');
  // A missing script or image stays a 404: sending a page instead would only hide the error.
  const wantsPage = !hasExtension(path) || request.headers.accept?.includes('text/html');
  if (spa && fallback === undefined && !wantsPage)
    request.trace?.(
      'files',
      'static.spa does not apply: the path has an extension, and Accept has no text/html.',
    );
  if (fallback !== undefined || !spa || !wantsPage || !isRead(request)) return fallback;
  return `/${index.find((name) => root !== undefined && location.filesIn(root).find(request, `/${name}`)) ?? ''}`;
}

/** The redirect for a folder that is requested without its trailing slash. */
export function slashRedirectOf(
  { found, requested, resource, location }: RequestContext,
  query: string,
): Reply | undefined {
  if (
    found?.kind !== 'folder' ||
    requested ||
    resource.path.endsWith('/') ||
    !location.config.static.slashRedirect
  )
    return undefined;
  return statusReply(301, { location: formatTarget({ path: `${resource.path}/`, query }) });
}
