// A file can have several names. Access rules must hold under each, for a request and for warm-up alike.
import { codingOfName } from '@bellows/codec';
import type { Config, Rule } from '@bellows/config';
import { isWithin, pathWithin, realPath, withoutVolumeFolders } from '@bellows/static';
import { toLowerCase } from './expressions/escaping.ts';
import type { Mapped } from './mapping.ts';
import type { Resource } from './matchers.ts';

/** The kinds of restriction. A rule that sets one does not override the others. */
const RESTRICTIONS: readonly ((rule: Rule) => unknown)[] = [
  (rule) => rule.require ?? rule.admit,
  (rule) => rule.requireTls,
  (rule) => rule.clientCertificate?.verify,
  (rule) => rule.clientCertificate?.depth !== undefined,
];

const withoutSuffix = (name: string): string =>
  codingOfName(name) ? name.slice(0, name.lastIndexOf('.')) : name;

/** The other names of `resource`, which maps to `file` and has the real path `real`. `siteRoot` is the site's root. */
export function otherNamesOf(
  resource: Resource,
  file: Mapped,
  real: string,
  siteRoot: string | undefined,
): Resource[] {
  const root = realPath(file.root);
  if (root === undefined) return [];
  const resources: Resource[] = [];
  // A file reached through a symlink, or in another letter case, is still subject to the rules for its real path.
  const own = isWithin(root, real) ? pathWithin(root, real) : file.path;
  const path = toLowerCase(resource.path).endsWith(toLowerCase(file.path))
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
 * Whether the requirement in `settings`, which are those of `resource`, applies to a request served under `own`.
 * For another name of the file, a rule that also matched the requested name, and may be overridden there, does not
 * apply again.
 */
export function isBinding(resource: Resource, settings: Config, own: Config): boolean {
  if (!resource.isOtherName) return true;
  return RESTRICTIONS.some((isSetBy) => {
    const restriction = settings.rules.findLast(isSetBy);
    return restriction !== undefined && !own.rules.includes(restriction);
  });
}
