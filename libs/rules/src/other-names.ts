// A file can have several names. Access rules must hold under each, for a request and for warm-up alike.
import type { Config } from '@bellows/config/config';
import { isWithin, pathWithin, realPath, withoutVolumeFolders } from '@bellows/static/site';
import type { Mapped } from './mapping.ts';
import type { Place } from './matchers.ts';

const SIBLING = /\.(gz|br|zst)$/i;

/** `place` is that of the file at `file`, whose real path is `real`. `siteRoot` is the site's own root. */
export function otherNamesOf(
  place: Place,
  file: Mapped,
  real: string,
  siteRoot: string | undefined,
): Place[] {
  const root = realPath(file.root);
  if (root === undefined) return [];
  const places: Place[] = [];
  // Through a link, or in another letter case, a file is still the one that its own path names.
  const own = isWithin(root, real) ? pathWithin(root, real) : file.path;
  const path = place.path.endsWith(file.path) ? place.path.slice(0, -file.path.length) + own : place.path;
  if (own !== file.path) places.push({ ...place, path, file: file.root + own });
  const plain = withoutVolumeFolders(real);
  if (plain !== file.root + own) places.push({ ...place, path, file: plain, isOtherName: true });
  // An alias may lead into the root.
  const realSiteRoot = siteRoot === undefined ? undefined : realPath(siteRoot);
  if (realSiteRoot !== undefined && realSiteRoot !== root && isWithin(realSiteRoot, real)) {
    const inRoot = pathWithin(realSiteRoot, real);
    places.push({ ...place, file: siteRoot + inRoot, isOtherName: true });
  }
  return places;
}

/** Adds `a.js` for each `a.js.gz`. */
export function withSources(places: readonly Place[]): Place[] {
  const sources = places
    .filter(({ file }) => SIBLING.test(file ?? ''))
    .map((place) => ({
      ...place,
      path: place.path.replace(SIBLING, ''),
      file: place.file?.replace(SIBLING, ''),
      isOtherName: true,
    }));
  return [...places, ...sources];
}

/**
 * Whether the requirement in `settings`, those of `place`, counts for a request that is served under `own`.
 * Under another name, a blanket refusal that this name has been let out of does not count again.
 */
export function isBinding(place: Place, settings: Config, own: Config): boolean {
  if (!place.isOtherName) return true;
  const closing = settings.rules.findLast((rule) => rule.require ?? rule.admit);
  return closing !== undefined && !own.rules.includes(closing);
}
