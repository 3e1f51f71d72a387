import { accessSync, constants, existsSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type { Config } from './config.ts';
import { checkRoots, findConflict } from './conflicts.ts';
import { usableCores } from './cores.ts';
import { readEnvironment, type Override } from './environment.ts';
import { findIneffective, keysIn } from './no-effect.ts';
import { withAbsolutePaths } from './paths.ts';
import { loadPems } from './pem.ts';
import type { Settings } from './schema.ts';
import type { SettingsFile } from './settings-file.ts';
import { layersOf } from './sites.ts';
import { isTree, type Tree } from './tree.ts';
import { UserError } from './user-error.ts';
import { problem, validate, type Locate } from './validate.ts';
import { readYamlFile } from './yaml-file.ts';

export interface ConfigSources {
  /** Reads a file that is not YAML, and returns undefined for one that is. */
  adapter?: (path: string) => SettingsFile | undefined;
  file?: string | undefined;
  flags?: readonly Override[];
  env?: NodeJS.ProcessEnv;
  /** Whether the command reads the root, which must then exist. */
  needsRoot?: boolean;
}

/** Flags override `BELLOWS_*` variables, which override the file. */
export function loadConfig(sources: ConfigSources): {
  config: Config;
  warnings: string[];
  ineffective: string[];
} {
  const { flags = [], env = process.env } = sources;
  const path = sources.file ?? (env.BELLOWS_CONFIG || ['bellows.yaml', 'bellows.yml'].find(existsSync));
  const adapted = path === undefined ? undefined : sources.adapter?.(path);
  const file = path === undefined ? undefined : (adapted ?? readYamlFile(path));
  const values = withAbsolutePaths(withoutBlanks(file?.values ?? {}), [], dirname(path ?? '.')) as Tree;
  // Validate the file by itself first, so that an error in it is reported even when a flag overrides the value.
  if (file) validate(values, (keys) => file.locate(keys));

  const { overrides: variables, warnings } = readEnvironment(env);
  const overrides = new Map([...variables, ...flags].map((override) => [override.key, override]));
  for (const { key, value } of overrides.values())
    assign(values, key.split('.'), withAbsolutePaths(value, key.split('.'), '.'));
  const locate: Locate = (keys) => overrides.get(keys.join('.'))?.origin ?? file?.locate(keys) ?? 'default';
  const settings = validate(values, locate);

  const config = complete(settings, env, locate);
  config.file = path === undefined ? undefined : resolve(path);
  config.includedFiles = file?.included ?? [];
  checkAndLoadFiles(config, locate, sources.needsRoot === true);
  // An adapter fills in its own defaults and reports its own notices, so only the overrides are checked.
  const given = adapted ? [...overrides.keys()] : [...keysIn(values), ...keysInLayers(config)];
  return { config, warnings, ineffective: findIneffective(config, given) };
}

/** The configuration for settings that a program passes. No settings file and no `BELLOWS_*` variable is read. */
export function configFromObject(
  given: Tree,
  caller: string,
  needsRoot: boolean,
): { config: Config; ineffective: string[] } {
  const locate: Locate = () => caller;
  const values = withAbsolutePaths(withoutBlanks(given), [], '.') as Tree;
  const config = complete(validate(values, locate), process.env, locate);
  checkAndLoadFiles(config, locate, needsRoot);
  return { config, ineffective: findIneffective(config, [...keysIn(values), ...keysInLayers(config)]) };
}

/** Throws if the settings conflict. It also reads the certificates, and lists the files that hold secrets. */
function checkAndLoadFiles(config: Config, locate: Locate, needsRoot: boolean): void {
  const conflict = findConflict(config) ?? loadPems(config) ?? (needsRoot ? checkRoots(config) : undefined);
  if (conflict) throw new UserError(problem(locate, conflict[0].split('.'), conflict[1]));
  const userFiles = layersOf(config).flatMap(([, { auth }]) => [auth?.users, auth?.groups]);
  config.secretFiles = [...new Set([...Object.keys(config.pems), ...userFiles])].filter(
    (name) => name !== undefined,
  );
}

/** Sites and rules hold only the settings that they change. */
function keysInLayers(config: Config): string[] {
  return layersOf(config).flatMap(([key, layer]) => (key.length > 0 ? keysIn(layer) : []));
}

/** A key with nothing after it, as when its lines are commented out, counts as absent. */
function withoutBlanks(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutBlanks);
  if (!isTree(value)) return value;
  const filled = Object.entries(value).filter(([, child]) => child !== null && child !== undefined);
  return Object.fromEntries(filled.map(([name, child]) => [name, withoutBlanks(child)]));
}

function assign(tree: Tree, [name = '', ...rest]: string[], value: unknown): void {
  if (rest.length === 0) tree[name] = value;
  else assign((tree[name] ??= {}) as Tree, rest, value);
}

function complete(settings: Settings, env: NodeJS.ProcessEnv, locate: Locate): Config {
  const { root, upstream, routes, cache, pool } = settings;
  const cores = usableCores();
  const workers = settings.workers ?? Math.min(cores, 8);
  // With an upstream, the current folder is probably the application's source code, so it is not served by default.
  const hasOtherContent = upstream !== undefined || routes.length + settings.sites.length > 0;
  const config: Config = {
    ...settings,
    file: undefined,
    site: '',
    servesDotfiles: false,
    cores,
    workers,
    root: root ?? (hasOtherContent ? undefined : resolve()),
    cache: { ...cache, dir: cache.dir ?? defaultCacheDir(env) },
    pool: { ...pool, threads: pool.threads ?? Math.max(1, Math.floor(cores / workers)) },
    pems: {},
    secretFiles: [],
    includedFiles: [],
  };
  for (const [key, rule] of layersOf(config)) if (key.at(-2) === 'rules') rule.name ??= locate(key);
  return config;
}

function defaultCacheDir(env: NodeJS.ProcessEnv): string {
  if (env.XDG_CACHE_HOME) return resolve(env.XDG_CACHE_HOME, 'bellows');
  try {
    accessSync(homedir(), constants.W_OK);
    return join(homedir(), '.cache', 'bellows');
  } catch {
    // Service accounts often have no home.
    return join(tmpdir(), `bellows-${process.getuid?.() ?? 'cache'}`);
  }
}
