// A file can have several names. Access rules must hold under each, for a request and for warm-up alike.
import { codingOfName } from '@bellows/codec';
import type { Config } from '@bellows/config';
import { isWithin, pathWithin, realPath, withoutVolumeFolders } from '@bellows/static';
import type { Mapped } from './mapping.ts';
import type { Resource } from './matchers.ts';

const withoutSuffix = (name: string): string =>
  codingOfName(name) ? name.slice(0, name.lastIndexOf('.')) : name;

/** `place` is that of the file at `file`, whose real path is `real`. `siteRoot` is the site's own root. */
export function otherNamesOf(
  resource: Resource,
  file: Mapped,
  real: string,
  siteRoot: string | undefined,
): Resource[] {
  const root = realPath(file.root);
  if (root === undefined) return [];
  const resources: Resource[] = [];
  // Through a link, or in another letter case, a file is still the one that its own path names.
  const own = isWithin(root, real) ? pathWithin(root, real) : file.path;
  const path = resource.path.endsWith(file.path)
    ? resource.path.slice(0, -file.path.length) + own
    : resource.path;
  if (own !== file.path) resources.push({ ...resource, path, file: file.root + own });
  const plain = withoutVolumeFolders(real);
  if (plain !== file.root + own) resources.push({ ...resource, path, file: plain, isOtherName: true });
  // An alias may lead into the root.
  const realSiteRoot = siteRoot === undefined ? undefined : realPath(siteRoot);
  if (realSiteRoot !== undefined && realSiteRoot !== root && isWithin(realSiteRoot, real)) {
    const inRoot = pathWithin(realSiteRoot, real);
    resources.push({ ...resource, file: siteRoot + inRoot, isOtherName: true });
  }
  return resources;
}

/** Adds `a.js` for each `a.js.gz`. */
export function withSources(resources: readonly Resource[]): Resource[] {
  const sources = resources
    .filter(({ file }) => codingOfName(file ?? ''))
    .map((resource) => ({
      ...resource,
      path: withoutSuffix(resource.path),
      file: resource.file && withoutSuffix(resource.file),
      isOtherName: true,
    }));
  return [...resources, ...sources];
}

/**
 * Whether the requirement in `settings`, those of `place`, counts for a request that is served under `own`.
 * Under another name, a blanket refusal that this name has been let out of does not count again.
 */
export function isBinding(resource: Resource, settings: Config, own: Config): boolean {
  if (!resource.isOtherName) return true;
  const closing = settings.rules.findLast((rule) => rule.require ?? rule.admit);
  return closing !== undefined && !own.rules.includes(closing);
}
