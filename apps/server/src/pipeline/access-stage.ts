import { relative } from 'node:path';
import type { Logins } from '@bellows/auth/gate';
import type { Reply } from '@bellows/http/reply';
import { withSlashes } from '@bellows/http/target';
import type { Place } from '@bellows/rules/matchers';
import { isWithin, realPath } from '@bellows/static/site';
import type { Visit } from './visit.ts';

const SIBLING = /\.(gz|br|zst)$/i;

/** Every name under which rules might know what this request would get. */
function placesOf({ place, asked, route, mapped, files, found, target, site }: Visit): Place[] {
  const places = [asked ?? place, place];
  if (route) {
    // An application may read a path more leniently than rules do, and may or may not decode %2F.
    const paths = [target, withSlashes(target, 'decode'), withSlashes(target, 'keep')].map(
      ({ path }) => path,
    );
    return [...new Set(paths)].flatMap((path) => [
      { ...place, path },
      { ...place, path, loosely: true },
    ]);
  }
  if (!mapped || !found || !('path' in found)) return places;

  const real = files?.site.resolve(found.path);
  const root = realPath(mapped.root);
  if (real !== undefined && root !== undefined) {
    // Through a link, or in another letter case, a file is still the one that its own path names.
    const own = isWithin(root, real) ? `/${relative(root, real)}` : found.path;
    const path = place.path.endsWith(found.path) ? place.path.slice(0, -found.path.length) + own : place.path;
    if (own !== found.path) places.push({ ...place, path, file: mapped.root + own });
    if (real !== mapped.root + own) places.push({ ...place, path, file: real, isOtherName: true });
    // An alias may lead into the root.
    const siteRoot = site.config.root === undefined ? undefined : realPath(site.config.root);
    if (siteRoot !== undefined && siteRoot !== root && isWithin(siteRoot, real))
      places.push({ ...place, file: `${site.config.root}/${relative(siteRoot, real)}`, isOtherName: true });
  }
  const sources = places.filter(({ file }) => SIBLING.test(file ?? ''));
  return [
    ...places,
    ...sources.map((each) => ({
      ...each,
      path: each.path.replace(SIBLING, ''),
      file: each.file?.replace(SIBLING, ''),
      isOtherName: true,
    })),
  ];
}

/** The refusal, unless every gate in front of the content lets the request in. */
export async function checkAccess(visit: Visit): Promise<Reply | undefined> {
  const { request, site, target } = visit;
  const places = placesOf(visit);
  const ownRules = new Set(visit.scope.config.rules);
  const passed = new Set<unknown>();
  const logins: Logins = new Map();
  for (const place of places) {
    const scope = site.scopeFor(place);
    const closing = scope.config.rules.findLast((rule) => rule.require ?? rule.admit);
    // Under another name, a blanket refusal that this name has been let out of does not count again.
    if (!scope.gate || passed.has(scope) || (place.isOtherName && (!closing || ownRules.has(closing))))
      continue;
    const refusal = await scope.gate.check(scope.factsFor(request, place.path, target.query), logins);
    if (refusal) return refusal;
    passed.add(scope);
    request.isPrivate = true;
  }
  visit.loginInfo = [...logins.values()]
    .map((identity) => ('info' in identity ? identity.info : undefined))
    .find(Boolean);
  return undefined;
}
