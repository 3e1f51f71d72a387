import { statFor } from '@bellows/rules';
import { locationOf } from '../conditions.ts';
import type { RequestContext } from '../context.ts';
import { withoutEnd } from './path-info.ts';

/** Replaces a missing file by one with the same name and an extension. The rules for that one then apply. */
export function negotiateFile(context: RequestContext): void {
  const { request, site, mapped, pathInfo, resource, location } = context;
  if (!mapped || statFor(request, site.stats, resource.file as string)) return;
  const path = withoutEnd(mapped.path, pathInfo);
  request.recorder?.cancel();
  const chosen = location.filesIn(mapped.root).multiViews.choose(path, request.headers.accept);
  if (!chosen) return request.trace?.('files', `${mapped.root}${path}.*: none for static.multiViews`);
  const file = path + chosen.suffix;
  const url = resource.path.endsWith(pathInfo)
    ? withoutEnd(resource.path, pathInfo) + chosen.suffix + pathInfo
    : resource.path;
  context.requested = resource;
  context.mapped = { ...mapped, path: file + pathInfo };
  context.resource = { ...resource, path: url, file: mapped.root + file };
  context.location = locationOf(context, context.resource);
  if (pathInfo === '') context.negotiatedName = file.slice(file.lastIndexOf('/') + 1);
  context.variesByAccept ||= chosen.varies;
}
