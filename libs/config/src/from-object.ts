import { checkAndLoadFiles, complete, keysInLayers, withoutBlanks } from './complete.ts';
import type { Config } from './config.ts';
import { findIneffective, keysIn } from './no-effect.ts';
import { withAbsolutePaths } from './paths.ts';
import { withPhpDefaults } from './sections/cgi.ts';
import type { Tree } from './tree.ts';
import { validate, type Locate } from './validate.ts';

/** The configuration for settings that a program passes. No settings file and no `BELLOWS_*` variable is read. */
export function configFromObject(
  given: Tree,
  caller: string,
  needsRoot: boolean,
): { config: Config; ineffective: string[] } {
  const locate: Locate = () => caller;
  const values = withAbsolutePaths(withoutBlanks(given), [], '.') as Tree;
  const config = complete(validate(withPhpDefaults(values), locate), process.env, locate, true);
  checkAndLoadFiles(config, locate, needsRoot);
  return { config, ineffective: findIneffective(config, [...keysIn(values), ...keysInLayers(config)]) };
}
