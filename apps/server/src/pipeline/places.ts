import { readingsOf } from '@bellows/http/readings';
import { escapeBytes } from '@bellows/http/target';
import type { Route } from '@bellows/proxy/route';
import type { Place } from '@bellows/rules/matchers';
import { otherNamesOf, withSources } from '@bellows/rules/other-names';
import type { Visit } from './visit.ts';

/** Every name under which rules might know what this request would get. */
export function placesOf(visit: Visit): Place[] {
  return visit.route ? placesAtUpstream(visit, visit.route) : placesOfFile(visit);
}

/** The paths that an application may take this request's for. */
export function pathReadings(visit: Visit): string[] {
  const { path, sent } = visit.target;
  return (visit.readings ??= [...new Set([path, ...readingsOf(escapeBytes(sent))])]);
}

function placesAtUpstream(visit: Visit, route: Route): Place[] {
  const { place, site, target } = visit;
  const fileAt = (path: string): string | undefined => {
    const mapped = place.file === undefined || path.includes('\0') ? undefined : site.map(path);
    return mapped && mapped.root + mapped.path;
  };
  const urls = place.upstream !== undefined && site.hasUpstreamRules ? route.urlReadings(target) : [];
  const places = [
    ...pathReadings(visit).map((path) => ({ ...place, path, file: fileAt(path) ?? place.file })),
    ...urls.map((upstream) => ({ ...place, upstream })),
  ];
  // HTTP/2 lets a method through in any letter case, and some frameworks take `delete` for DELETE.
  const method = place.method.toUpperCase();
  return places.flatMap((each) => [each, { ...each, method, loosely: true }]);
}

function placesOfFile({ place, asked, mapped, files, found, site }: Visit): Place[] {
  const places = [asked ?? place, place];
  if (!mapped || !found || !('path' in found)) return places;
  const real = files?.site.resolve(found.path);
  const file = { root: mapped.root, path: found.path };
  return withSources(
    real === undefined ? places : [...places, ...otherNamesOf(place, file, real, site.config.root)],
  );
}
