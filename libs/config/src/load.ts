import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { checkAndLoadFiles, complete, keysInLayers, withoutBlanks } from './complete.ts';
import type { Config } from './config.ts';
import { readEnvironment, type Override } from './environment.ts';
import { findIneffective, keysIn } from './no-effect.ts';
import { withAbsolutePaths } from './paths.ts';
import { withPhpDefaults } from './sections/cgi.ts';
import type { SettingsFile } from './settings-file.ts';
import type { Tree } from './tree.ts';
import { validate, type Locate } from './validate.ts';
import { readYamlFile } from './yaml-file.ts';

export interface ConfigSources {
  /** Reads a file that is not YAML, and returns undefined for one that is. `root` is a flag's or a variable's. */
  adapter?: (path: string, root: string | undefined) => SettingsFile | undefined;
  file?: string | undefined;
  /** Use the flags and variables alone. */
  withoutFile?: boolean;
  flags?: readonly Override[];
  env?: NodeJS.ProcessEnv;
  /** Whether the command reads the root, which must then exist. */
  needsRoot?: boolean;
}

/** The settings file that a command reads, if there is one. */
export function settingsPath(given: string | undefined, env = process.env): string | undefined {
  return given ?? (env.BELLOWS_CONFIG || ['bellows.yaml', 'bellows.yml'].find(existsSync));
}

/** Flags override `BELLOWS_*` variables, which override the file. */
export function loadConfig(sources: ConfigSources): {
  config: Config;
  warnings: string[];
  ineffective: string[];
} {
  const { flags = [], env = process.env } = sources;
  const path = sources.withoutFile ? undefined : settingsPath(sources.file, env);
  const { overrides: variables, warnings } = readEnvironment(env);
  const overrides = new Map([...variables, ...flags].map((override) => [override.key, override]));
  const root = withAbsolutePaths(overrides.get('root')?.value, ['root'], '.') as string | undefined;
  const adapted = path === undefined ? undefined : sources.adapter?.(path, root);
  const file = path === undefined ? undefined : (adapted ?? readYamlFile(path));
  const values = withAbsolutePaths(withoutBlanks(file?.values ?? {}), [], dirname(path ?? '.')) as Tree;
  // Validate the file by itself first, so that an error in it is reported even when a flag overrides the value.
  if (file) validate(values, (keys) => file.locate(keys));

  for (const { key, value } of overrides.values())
    assign(values, key.split('.'), withAbsolutePaths(value, key.split('.'), '.'));
  const locate: Locate = (keys) => overrides.get(keys.join('.'))?.origin ?? file?.locate(keys) ?? 'default';
  const settings = validate(withPhpDefaults(values), locate);

  const config = complete(settings, env, locate);
  config.file = path === undefined ? undefined : resolve(path);
  config.includedFiles = file?.included ?? [];
  checkAndLoadFiles(config, locate, sources.needsRoot === true);
  // An adapter fills in its own defaults and reports its own notices, so only the overrides are checked.
  const given = adapted ? [...overrides.keys()] : [...keysIn(values), ...keysInLayers(config)];
  return { config, warnings, ineffective: findIneffective(config, given) };
}

function assign(tree: Tree, [name = '', ...rest]: string[], value: unknown): void {
  if (rest.length === 0) tree[name] = value;
  else assign((tree[name] ??= {}) as Tree, rest, value);
}
