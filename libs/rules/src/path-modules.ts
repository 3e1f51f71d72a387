// The code for `requestFiltering` and `ignoreCase`, which is loaded only for settings that use it.
import { layersOf, type Config, type Rule } from '@bellows/config';
import type { StatCache } from '@bellows/files';
import type { RequestFilter } from './request-filter.ts';
import type { Spellings } from './spellings.ts';

export interface PathModules {
  readonly RequestFilter?: typeof RequestFilter | undefined;
  readonly Spellings?: typeof Spellings | undefined;
}

/** Whether these settings can refuse a request. */
export function filtersRequests({ requestFiltering: settings = {} }: Rule): boolean {
  const { hiddenSegments, deniedExtensions, deniedMethods, deniedInPath, deniedInQuery, scans } = settings;
  const { maxPath = Infinity, maxQuery = Infinity, maxHeaders = {} } = settings;
  return (
    [hiddenSegments, deniedExtensions, deniedMethods, deniedInPath, deniedInQuery, scans].some(
      (list) => list?.length,
    ) ||
    (settings.allowedExtensions ?? settings.allowedMethods) !== undefined ||
    settings.doubleEscaping === false ||
    settings.nonAscii === false ||
    [maxPath, maxQuery, ...Object.values(maxHeaders)].some(Number.isFinite)
  );
}

export async function loadPathModules(top: Config): Promise<PathModules> {
  const layers = layersOf(top).map(([, layer]) => layer);
  return {
    ...(layers.some(filtersRequests) ? await import('./request-filter.ts') : {}),
    ...(layers.some(({ ignoreCase }) => ignoreCase) ? await import('./spellings.ts') : {}),
  };
}

/** Without its code, a restriction would go unenforced. */
function loaded<T>(module: T | undefined): T {
  if (module === undefined) throw new Error('these settings need the result of loadPathModules');
  return module;
}

export function requestFilterOf(config: Config, modules: PathModules): RequestFilter | undefined {
  return filtersRequests(config) ? new (loaded(modules.RequestFilter))(config.requestFiltering) : undefined;
}

export function spellingsOf(config: Config, modules: PathModules, stats: StatCache): Spellings | undefined {
  return config.ignoreCase ? new (loaded(modules.Spellings))(stats) : undefined;
}
