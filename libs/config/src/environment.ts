import { catalog } from './catalog.ts';
import { suggest } from './suggest.ts';

/** One setting given outside the file. */
export interface Override {
  key: string;
  value: unknown;
  /** The flag or variable, as the user wrote it. */
  origin: string;
}

/** Short variable names that mirror flags. Each setting also has a variable under its full name. */
export const SHORT_VARIABLES: Readonly<Record<string, string>> = {
  BELLOWS_REDIS: 'redis.url',
  BELLOWS_ON_MISS: 'compression.onMiss',
  BELLOWS_WARM: 'background.warm',
  BELLOWS_WORKER: 'background.enabled',
  BELLOWS_IMMUTABLE: 'static.immutable',
  BELLOWS_SITE_DICTIONARY: 'dictionary.site',
  BELLOWS_SPA: 'static.spa',
  BELLOWS_ACCESS_LOG: 'log.access',
};

const keys = new Map([
  ...Object.entries(SHORT_VARIABLES),
  ...catalog.map(({ variable, key }) => [variable, key] as const),
]);

/** Kubernetes injects `BELLOWS_*` variables of its own into pods when a Service is called "bellows". */
function isServiceLink(name: string, value: string): boolean {
  return /^(tcp|udp):\/\//.test(value) || /_SERVICE_(HOST|PORT)|_PORT_\d+_(TCP|UDP)/.test(name);
}

export function readEnvironment(env: NodeJS.ProcessEnv): { overrides: Override[]; warnings: string[] } {
  const overrides: Override[] = [];
  const warnings: string[] = [];
  for (const [name, value] of Object.entries(env)) {
    if (!name.startsWith('BELLOWS_') || name === 'BELLOWS_CONFIG' || !value || isServiceLink(name, value))
      continue;
    const key = keys.get(name);
    if (key !== undefined) {
      overrides.push({ key, value, origin: name });
    } else {
      const near = suggest(name, [...keys.keys()]);
      warnings.push(`${name} is not a setting, and is ignored.${near ? ` Did you mean ${near}?` : ''}`);
    }
  }
  return { overrides, warnings };
}
