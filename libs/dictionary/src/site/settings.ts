import { anyLayer, type Config } from '@bellows/config';

/** Whether `dictionary.site` is on for any of a site's paths. */
export function hasSiteDictionary(site: Config): boolean {
  return anyLayer(site, ({ dictionary }) => dictionary?.site);
}

/** Whether the pages under these merged settings use it. */
export function usesSiteDictionary({ dictionary }: Config): boolean {
  return dictionary.site && dictionary.enabled;
}
