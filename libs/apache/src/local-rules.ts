import type { Config } from '@bellows/config/config';
import type { LocalRules } from '@bellows/rules/rule-book';

/** Undefined unless some folder may have an `.htaccess`. Only then is the adapter loaded. */
export async function localRulesOf(config: Config): Promise<LocalRules | undefined> {
  const isAllowed = [config, ...config.rules].some(
    ({ htaccess }) => Boolean(htaccess?.allow?.length) || Boolean(htaccess?.directives?.length),
  );
  return isAllowed ? (await import('./htaccess.ts')).createLocalRules(config) : undefined;
}
