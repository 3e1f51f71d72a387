import { loadLocalRules } from '@bellows/apache';
import type { Config } from '@bellows/config';
import { loadPathModules } from '@bellows/rules';
import type { Logger } from '@bellows/telemetry';
import type { SiteOptions } from './site.ts';

/** Loads the code that only some settings need. */
export async function loadSiteOptions(config: Config, log: Logger): Promise<SiteOptions> {
  return { localRules: await loadLocalRules(config, log), pathModules: await loadPathModules(config) };
}
