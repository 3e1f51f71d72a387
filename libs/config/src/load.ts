import { accessSync, constants, existsSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type { Config } from './config.ts';
import { checkRoot, findConflict } from './conflicts.ts';
import { usableCores } from './cores.ts';
import { readEnvironment, type Override } from './environment.ts';
import type { Settings } from './schema.ts';
import { UserError } from './user-error.ts';
import { problem, validate, type Locate } from './validate.ts';
import { readYamlFile } from './yaml-file.ts';

export interface Sources {
  file?: string | undefined;
  flags?: readonly Override[];
  env?: NodeJS.ProcessEnv;
  /** Whether the command reads the root, which must then exist. */
  needsRoot?: boolean;
}

type Tree = Record<string, unknown>;

/** Flags beat `BELLOWS_*` variables, which beat the file. */
export function loadConfig(sources: Sources): { config: Config; warnings: string[] } {
  const { flags = [], env = process.env } = sources;
  const path = sources.file ?? (env.BELLOWS_CONFIG || ['bellows.yaml', 'bellows.yml'].find(existsSync));
  const file = path === undefined ? undefined : readYamlFile(path);
  const values = withoutBlanks(file?.values ?? {});
  // Alone first: a mistake in the file is one even while a flag hides it.
  if (file) validate(values, (keys) => file.locate(keys));

  const { overrides: variables, warnings } = readEnvironment(env);
  const overrides = new Map([...variables, ...flags].map((override) => [override.key, override]));
  for (const { key, value } of overrides.values()) assign(values, key.split('.'), value);
  const locate: Locate = (keys) => overrides.get(keys.join('.'))?.origin ?? file?.locate(keys) ?? 'default';
  const settings = validate(values, locate);

  const absolute = (key: string, given: string): string => {
    const base = path === undefined || overrides.has(key) ? '.' : dirname(path);
    return resolve(base, given.replace(/^~(?=\/|$)/, homedir));
  };
  const config = complete(settings, absolute, env);
  config.file = path === undefined ? undefined : resolve(path);

  const conflict = findConflict(config) ?? (sources.needsRoot ? checkRoot(config) : undefined);
  if (conflict) throw new UserError(problem(locate, conflict[0].split('.'), conflict[1]));
  return { config, warnings };
}

/** A key with nothing after it, as when its lines are commented out, counts as absent. */
function withoutBlanks(tree: Tree): Tree {
  const isTree = (value: unknown): value is Tree =>
    Object.prototype.toString.call(value) === '[object Object]';
  return Object.fromEntries(
    Object.entries(tree)
      .filter(([, value]) => value !== null)
      .map(([name, value]) => [name, isTree(value) ? withoutBlanks(value) : value]),
  );
}

function assign(tree: Tree, [name = '', ...rest]: string[], value: unknown): void {
  if (rest.length === 0) tree[name] = value;
  else assign((tree[name] ??= {}) as Tree, rest, value);
}

function complete(
  settings: Settings,
  absolute: (key: string, path: string) => string,
  env: NodeJS.ProcessEnv,
): Config {
  const { root, cache, pool, log, redis } = settings;
  const file = (key: string, path: string | undefined): string | undefined => path && absolute(key, path);
  const cores = usableCores();
  const workers = settings.workers ?? Math.min(cores, 8);
  return {
    ...settings,
    file: undefined,
    cores,
    workers,
    root: root === undefined ? resolve() : absolute('root', root),
    cache: {
      ...cache,
      dir: cache.dir === undefined ? defaultCacheDir(env) : absolute('cache.dir', cache.dir),
    },
    redis: {
      ...redis,
      tls: {
        ...redis.tls,
        ca: file('redis.tls.ca', redis.tls.ca),
        cert: file('redis.tls.cert', redis.tls.cert),
        key: file('redis.tls.key', redis.tls.key),
      },
    },
    pool: { ...pool, threads: pool.threads ?? Math.max(1, Math.floor(cores / workers)) },
    log: {
      ...log,
      access: log.access && log.access !== '-' ? absolute('log.access', log.access) : log.access,
    },
  };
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
