import { layersOf, type Config, type Rule } from '@bellows/config';
import { hasHashedName, walkFiles } from '@bellows/static';
import type { Logger } from '@bellows/telemetry';
import type { SitePlan } from './plan/site-plan.ts';

/** Only this many files are looked at. */
const MAX_FILES = 2000;

export function setsImmutable(config: Config): boolean {
  return layersOf(config).some(([, layer]) => layer.static?.immutable?.length);
}

function setsLifetime({ expires, headers, static: files }: Rule): boolean {
  const hasExpiry = expires?.default !== undefined || Object.keys(expires?.types ?? {}).length > 0;
  return hasExpiry || /max-age/i.test(JSON.stringify([headers, files?.cacheControl]));
}

/** Logs one line if a folder holds a bundler's output, and nothing gives those files a lifetime. */
export async function suggestImmutable(
  config: Config,
  sites: readonly SitePlan[],
  log: Logger,
): Promise<void> {
  if (setsImmutable(config) || layersOf(config).some(([, layer]) => setsLifetime(layer))) return;
  let seen = 0;
  for (const { root, prefix } of sites.flatMap(({ mounts }) => mounts)) {
    for await (const [path] of walkFiles(root, () => {})) {
      if (++seen > MAX_FILES) return;
      if (hasHashedName(path))
        return log.info(
          `${prefix}${path} has a hashed name. With --immutable auto, browsers keep such files for a year, and get deltas after a deploy.`,
        );
    }
  }
}
