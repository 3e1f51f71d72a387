import { Pattern, type Config, type SiteSettings } from '@bellows/config';
import { unmappedAddress } from '@bellows/http';
import { wildcardSource } from './wildcards.ts';

export interface LocalEndpoint {
  readonly localAddress?: string | undefined;
  readonly localPort?: number | undefined;
}

/** Returns the index of the site for a host, or -1 for the top level. */
export function createSiteChooser(
  config: Config,
): (host: string | undefined, endpoint: LocalEndpoint) => number {
  const sourceOf = (name: string): string => wildcardSource(name.replace(/^\[|\]$|\.$/g, ''));
  const sites = config.sites.map((site, index) => ({
    index,
    site,

    names: site.names?.map((name) => new Pattern(`^${sourceOf(name)}$`, 'i')),
  }));
  const specificity = ({ address, port }: SiteSettings): number =>
    (address === undefined ? 0 : 2) + (port === undefined ? 0 : 1);

  return (host = '', { localAddress, localPort }) => {
    const name = host
      .slice(0, 300)
      .replace(/:\d*$/, '')
      .replace(/^\[|\]$|\.$/g, '');
    const candidates = sites
      .filter(
        ({ site }) =>
          // The main port is read here, since `serve()` learns it only once it listens.
          ((site.port === 'main' ? config.port : site.port) ?? localPort) === localPort &&
          [undefined, unmappedAddress(localAddress)].includes(site.address),
      )
      .sort((a, b) => specificity(b.site) - specificity(a.site));
    // More specific sites come first. Among equals, a matching name wins over a default site.
    for (const level of new Set(candidates.map(({ site }) => specificity(site)))) {
      const equals = candidates.filter(({ site }) => specificity(site) === level);
      const chosen =
        equals.find(({ names }) => names?.some((pattern) => pattern.exec(name))) ??
        equals.find(({ site }) => site.default ?? !site.names);
      if (chosen) return chosen.index;
    }
    return -1;
  };
}
