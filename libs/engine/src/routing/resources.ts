import { basename, dirname } from 'node:path';
import type { StatCache } from '@bellows/files';
import { escapeBytes, interpretationsOf, type Target } from '@bellows/http';
import type { Route } from '@bellows/proxy';
import { otherNamesOf, withSources, type Mapped, type Resource } from '@bellows/rules';
import type { RequestContext, Script } from '../context.ts';
import { withoutEnd } from './path-info.ts';

/** Every resource that the request may refer to. A protective rule must be checked against each. */
export function resourcesOf(context: RequestContext): Resource[] {
  const { route, script, mapped, destination, resource, forwarding } = context;
  if (forwarding) return forwarding.resources;
  const resources = !route
    ? resourcesOfFile(context)
    : script && mapped
      ? resourcesOfScript(context, script, mapped)
      : resourcesAtUpstream(context, route);
  const { guardOriginal, passOriginal } = context.site.config.rewriting;
  if (context.asked && (guardOriginal || passOriginal))
    resources.push(...originalResources(context, context.asked));
  // The rules for a URL path also hold for a file that a rewrite finds there.
  const isInRoot = destination?.mapped && destination.mapped.root === context.site.config.root;
  return isInRoot && mapped
    ? [...resources, { ...resource, path: mapped.path, isOtherName: true }]
    : resources;
}

/** The request's own paths, with one that a rewrite has replaced. A file's other names are slow to find, and left out. */
export function requestedResources(context: RequestContext): Resource[] {
  const { route, requested, resource, asked } = context;
  const own = route
    ? resourcesOf(context).filter(({ isOtherName }) => !isOtherName)
    : [requested ?? resource, resource];
  return asked ? [...own, ...originalResources(context, asked)] : own;
}

/** The path that the client asked for. A front controller reads it, perhaps leniently. */
function originalResources({ request, site, route }: RequestContext, { path, sent }: Target): Resource[] {
  const mapped = site.locate(request, path);
  const asked = { method: request.method, path, file: mapped && mapped.root + mapped.path };
  const readings = route ? interpretationsOf(escapeBytes(sent)) : [];
  return [
    asked,
    ...readings.map((each) => ({
      ...asked,
      method: request.method.toUpperCase(),
      path: each,
      loosely: true,
    })),
  ];
}

/** The paths that an application may interpret this request's path as. */
export function pathInterpretations(context: RequestContext): string[] {
  const { path, sent } = context.target;
  return (context.interpretations ??= [...new Set([path, ...interpretationsOf(escapeBytes(sent))])]);
}

function resourcesAtUpstream(context: RequestContext, route: Route): Resource[] {
  const { resource, site, target, destination } = context;
  const fileAt = (path: string): string | undefined => {
    const mapped = resource.file === undefined || path.includes('\0') ? undefined : site.map(path);
    return mapped && mapped.root + mapped.path;
  };
  const matchesUrls =
    resource.upstream !== undefined && site.config.rules.some((rule) => rule.upstreamPattern !== undefined);
  const resources = [
    ...pathInterpretations(context).map((path) => ({
      ...resource,
      path,
      file: fileAt(path) ?? resource.file,
    })),
    ...(matchesUrls ? route.urlInterpretations(destination?.target ?? target) : []).map((upstream) => ({
      ...resource,
      upstream,
    })),
  ];
  // HTTP/2 lets a method through in any letter case, and some frameworks take `delete` for DELETE.
  const method = resource.method.toUpperCase();
  return resources.flatMap((each) => [each, { ...each, method, loosely: true }]);
}

function resourcesOfScript(context: RequestContext, { real }: Script, mapped: Mapped): Resource[] {
  const { resource, requested, pathInfo, site } = context;
  const file = { root: mapped.root, path: withoutEnd(mapped.path, pathInfo) };
  const own = {
    ...resource,
    path: resource.path.endsWith(pathInfo) ? withoutEnd(resource.path, pathInfo) : resource.path,
  };
  const others =
    real === undefined || real === resource.file ? [] : otherNamesOf(own, file, real, site.config.root);
  if (!requested && pathInfo === '') return [resource, ...others];
  // The script reads the rest of the path itself, perhaps leniently.
  const asked = requested ?? resource;
  const method = resource.method.toUpperCase();
  const readings = pathInterpretations(context).map((path) => ({ ...asked, method, path, loosely: true }));
  return [asked, resource, ...others, ...readings];
}

function resourcesOfFile(context: RequestContext): Resource[] {
  const { request, resource, requested, mapped, pathInfo, files, found, site } = context;
  const resources = requested ? [requested, resource] : [resource];
  if (!mapped || found?.kind !== 'file') return resources;
  if (pathInfo !== '' && resource.path.endsWith(pathInfo))
    resources.push({ ...resource, path: withoutEnd(resource.path, pathInfo) });
  const real = files?.root.resolve(found.path);
  if (real === undefined) request.recorder?.cancel();
  else request.recorder?.dependOn(leadsTo(site.stats, mapped.root + found.path, real));
  const file = { root: mapped.root, path: found.path };
  return withSources(
    real === undefined ? resources : [...resources, ...otherNamesOf(resource, file, real, site.config.root)],
  );
}

/** A file that becomes a link gets a new stamp. So unless it is one already, its folder is enough, which files share. */
function leadsTo(stats: StatCache, file: string, real: string): (receivedAt: number) => boolean {
  const isLink = real !== `${stats.realPath(dirname(file), performance.now())}/${basename(file)}`;
  const [path, wanted] = isLink ? [file, real] : [dirname(file), dirname(real)];
  return (receivedAt) => stats.realPath(path, receivedAt) === wanted;
}
