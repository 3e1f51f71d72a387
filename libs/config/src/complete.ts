// The steps from validated settings to a `Config`, wherever the settings came from.
import { accessSync, constants } from 'node:fs';
import { homedir, tmpdir, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import type { Config } from './config.ts';
import { checkRoots, findConflict } from './conflicts.ts';
import { usableCores } from './cores.ts';
import { keysIn } from './no-effect.ts';
import { loadPems } from './pem.ts';
import type { Settings } from './schema.ts';
import { layersOf } from './sites.ts';
import { isTree } from './tree.ts';
import { UserError } from './user-error.ts';
import { problem, type Locate } from './validate.ts';

const MEMORY_TIER = { least: 64 * 1024 * 1024, most: 256 * 1024 * 1024, share: 1 / 8 };

/** Throws if the settings conflict. It also reads the certificates, and lists the files that hold secrets. */
export function checkAndLoadFiles(config: Config, locate: Locate, needsRoot: boolean): void {
  const conflict = findConflict(config) ?? loadPems(config) ?? (needsRoot ? checkRoots(config) : undefined);
  if (conflict) throw new UserError(problem(locate, conflict[0].split('.'), conflict[1]));
  const userFiles = layersOf(config).flatMap(([, { auth }]) => [auth?.users, auth?.groups]);
  config.secretFiles = [...new Set([...Object.keys(config.pems), ...userFiles])].filter(
    (name) => name !== undefined,
  );
}

/** Sites and rules hold only the settings that they change. */
export function keysInLayers(config: Config): string[] {
  return layersOf(config).flatMap(([key, layer]) => (key.length > 0 ? keysIn(layer) : []));
}

/** A key with nothing after it, as when its lines are commented out, counts as absent. */
export function withoutBlanks(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutBlanks);
  if (!isTree(value)) return value;
  const filled = Object.entries(value).filter(([, child]) => child !== null && child !== undefined);
  return Object.fromEntries(filled.map(([name, child]) => [name, withoutBlanks(child)]));
}

/** `isLibrary` means that the process belongs to a host application. */
export function complete(
  settings: Settings,
  env: NodeJS.ProcessEnv,
  locate: Locate,
  isLibrary = false,
): Config {
  const { root, upstream, routes, cache, pool } = settings;
  const cores = usableCores();
  const workers = settings.workers ?? Math.min(cores, 8);
  // With an upstream, the current folder is probably the application's source code, so it is not served by default.
  const hasOtherContent =
    upstream !== undefined || settings.forwardProxy.enabled || routes.length + settings.sites.length > 0;
  const config: Config = {
    ...settings,
    file: undefined,
    site: '',
    servesDotfiles: false,
    cores,
    workers,
    root: root ?? (hasOtherContent ? undefined : resolve()),
    cache: {
      ...cache,
      dir: cache.dir ?? defaultCacheDir(env),
      memory: cache.memory ?? (isLibrary ? MEMORY_TIER.least : defaultMemoryTier(workers)),
    },
    pool: { ...pool, threads: pool.threads ?? Math.max(1, Math.floor(cores / workers)) },
    pems: {},
    secretFiles: [],
    includedFiles: [],
  };
  for (const [key, rule] of layersOf(config)) if (key.at(-2) === 'rules') rule.name ??= locate(key);
  for (const [key, { rewrites = [] }] of layersOf(config))
    for (const [index, rewrite] of rewrites.entries())
      rewrite.name ??= locate([...key, 'rewrites', String(index)]);
  return config;
}

function defaultMemoryTier(workers: number): number {
  // A container's limit, or 0 without one.
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const share = Math.floor((MEMORY_TIER.share * memory) / workers);
  return Math.min(MEMORY_TIER.most, Math.max(MEMORY_TIER.least, share));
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
