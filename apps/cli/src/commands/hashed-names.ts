import { setsImmutable } from '@bellows/background';
import type { Config } from '@bellows/config';

/** For commands that serve nothing: unless the settings name immutable files, those with hashed names count as such. */
export function withHashedNames(config: Config): Config {
  return setsImmutable(config) ? config : { ...config, static: { ...config.static, immutable: ['auto'] } };
}
