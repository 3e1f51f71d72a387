import { escapeBytes, interpretationsOf } from '@bellows/http';
import type { Route } from '@bellows/proxy';
import { otherNamesOf, withSources, type Resource } from '@bellows/rules';
import { realPath } from '@bellows/static';
import type { RequestContext } from './context.ts';

/** Every resource that the request may refer to. A protective rule must be checked against each. */
export function resourcesOf(context: RequestContext): Resource[] {
  return context.route ? resourcesAtUpstream(context, context.route) : resourcesOfFile(context);
}

/** The paths that an application may interpret this request's path as. */
export function pathInterpretations(context: RequestContext): string[] {
  const { path, sent } = context.target;
  return (context.interpretations ??= [...new Set([path, ...interpretationsOf(escapeBytes(sent))])]);
}

function resourcesAtUpstream(context: RequestContext, route: Route): Resource[] {
  const { resource, site, target } = context;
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
    ...(matchesUrls ? route.urlInterpretations(target) : []).map((upstream) => ({ ...resource, upstream })),
  ];
  // HTTP/2 lets a method through in any letter case, and some frameworks take `delete` for DELETE.
  const method = resource.method.toUpperCase();
  return resources.flatMap((each) => [each, { ...each, method, loosely: true }]);
}

function resourcesOfFile(context: RequestContext): Resource[] {
  const { request, resource, requested, mapped, files, found, site } = context;
  const resources = [requested ?? resource, resource];
  if (!mapped || found?.kind !== 'file') return resources;
  const real = files?.root.resolve(found.path);
  request.recorder?.dependOn(leadsTo(mapped.root + found.path, real));
  const file = { root: mapped.root, path: found.path };
  return withSources(
    real === undefined ? resources : [...resources, ...otherNamesOf(resource, file, real, site.config.root)],
  );
}

function leadsTo(path: string, real: string | undefined): () => boolean {
  return () => realPath(path) === real;
}
