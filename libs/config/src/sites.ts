import type { Config, SiteSettings } from './config.ts';
import { inheritRewrites } from './sections/rewriting.ts';
import { merge } from './tree.ts';

/** Lists that a site or a rule appends to, instead of replacing them. */
export const ADDITIVE = [
  'rules',
  'variables',
  'headers',
  'requestHeaders',
  'static.unlisted',
  'cgi.variables',
  'rewriting.maps',
  'proxy.parents',
  'proxy.direct',
  'forwardProxy.block',
];

/** The settings of one site, as if it were the only one. */
export function configOf(top: Config, site: SiteSettings): Config {
  const {
    names,
    port,
    address,
    routes,
    inheritRoutes = true,
    aliases,
    redirects = [],
    rewrites = [],
    root,
    upstream,
    ...rest
  } = site;
  const changes = Object.fromEntries(Object.entries(rest).filter(([name]) => name !== 'tls'));
  const content = root === undefined && upstream === undefined ? {} : { root, upstream };
  const merged = merge(top, changes, ADDITIVE);
  return {
    ...merged,
    ...content,
    // The first match wins in these, so the site's own come first.
    routes: inheritRoutes ? [...routes, ...top.routes] : routes,
    aliases: [...aliases, ...top.aliases],
    redirects: [...redirects, ...top.redirects],
    rewrites: inheritRewrites(rewrites, top.rewrites, top.rewriting, merged.rewriting, 'after'),
    site: [names?.[0] ?? '*', address, port].join(' '),
    sites: [],
  };
}

export function allConfigs(top: Config): Config[] {
  return [top, ...top.sites.map((site) => configOf(top, site))];
}

/** Whether a site's own settings or one of its rules pass the test. */
export function anyLayer(config: Config, test: (layer: Config['rules'][number]) => unknown): boolean {
  return test(config) ? true : config.rules.some(test);
}

export function retainsAnything(top: Config): boolean {
  return layersOf(top).some(([, { retain }]) => retain);
}

/** Every settings layer (the top level, each site and each rule), with its key. */
export function layersOf(config: Config): [key: string[], layer: Config['rules'][number]][] {
  const withRules = (key: string[], holder: Config | SiteSettings): [string[], Config['rules'][number]][] => [
    [key, holder],
    ...holder.rules.map((rule, index): [string[], typeof rule] => [[...key, 'rules', String(index)], rule]),
  ];
  return [
    ...withRules([], config),
    ...config.sites.flatMap((site, index) => withRules(['sites', String(index)], site)),
  ];
}
