import { allConfigs, type Config } from '@bellows/config';
import type { LocalRulesFactory } from '@bellows/rules';
import type { Logger } from '@bellows/telemetry';

/** Whether some folder of this site may have an `.htaccess`. */
function allowsHtaccess(site: Config): boolean {
  return [site, ...site.rules].some(
    ({ htaccess }) => Boolean(htaccess?.allow?.length) || Boolean(htaccess?.directives?.length),
  );
}

/** Gives each site its `.htaccess` reader. The parser is loaded only if some site needs it. */
export async function loadLocalRules(top: Config, log: Logger): Promise<LocalRulesFactory> {
  if (!allConfigs(top).some(allowsHtaccess)) return () => undefined;
  const { createLocalRules } = await import('./htaccess-files.ts');
  return (site, stats) => (allowsHtaccess(site) ? createLocalRules(site, log, stats) : undefined);
}
