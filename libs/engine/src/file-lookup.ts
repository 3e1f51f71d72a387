// Finds the file for a request. Only metadata is read, since access has not been checked yet.
import { isRead } from '@bellows/http';
import { isHidden } from '@bellows/static';
import type { RequestContext } from './context.ts';

const HAS_EXTENSION = /\.[^/]+$/;

export const hasExtension = (path: string): boolean => HAS_EXTENSION.test(path);

/** Sets `context.found`. With `hasUpstream`, a folder that cannot be served is left to the upstream. */
export function findFile(context: RequestContext, hasUpstream: boolean): void {
  const { request, mapped, location } = context;
  context.found = undefined;
  if (!mapped || !isRead(request)) return;
  const files = (context.files = location.filesIn(mapped.root));
  try {
    const found = files.find(request, mapped.path);
    const isFolderWithoutPage =
      hasUpstream &&
      found?.kind === 'folder' &&
      location.config.static.listing !== 'on' &&
      files.find(request, `${mapped.path}/`.replace('//', '/'))?.kind !== 'file';
    context.found = isFolderWithoutPage ? undefined : found;
  } catch (error) {
    context.found = { kind: 'unreadable', error };
  }
}

/** Redirects internally to the index file or the fallback, if there is one. The rules for the new path then apply. */
export function followToSubstitute(context: RequestContext): void {
  const path = substitutePath(context);
  if (path === undefined) return;
  const { site, resource } = context;
  const isIndex = context.found !== undefined;
  context.requested = resource;
  if (isIndex && site.rules.isEmpty) return void (context.resource = { ...resource, path });
  const mapped = (context.mapped = site.map(path));
  context.resource = { method: resource.method, path, file: mapped && mapped.root + mapped.path };
  context.location = site.locationOf(context.resource, context.request);
  findFile(context, false);
}

function substitutePath({
  request,
  found,
  mapped,
  location,
  resource: { path },
}: RequestContext): string | undefined {
  if (!mapped || !isRead(request)) return undefined;
  if (found?.kind === 'file' && found.path !== mapped.path)
    return found.path.length > mapped.path.length
      ? path + found.path.slice(mapped.path.length)
      : path.slice(0, found.path.length - mapped.path.length);
  if (found || isHidden(path)) return undefined;
  const {
    root,
    static: { spa, fallback, index },
  } = location.config;
  // A missing script or image stays a 404: sending a page instead would only hide the error.
  const wantsPage = !hasExtension(path) || request.headers.accept?.includes('text/html');
  if (fallback !== undefined || !spa || !wantsPage) return fallback;
  return `/${index.find((name) => root !== undefined && location.filesIn(root).find(request, `/${name}`)) ?? ''}`;
}
