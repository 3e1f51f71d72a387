import {
  CODINGS,
  merge,
  usableCores,
  type Coding,
  type Config,
  type Tree,
  type ZlibTuning,
} from '@bellows/config';
import { Engine } from '@bellows/engine';
import { loadSettings, type Closable, type TelemetryOptions } from '../options/common.ts';
import { Runtime, telemetryFor } from './runtime.ts';

/** More would only compete with the application for the cores. */
const MOST_THREADS = 4;

export interface MiddlewareEngine extends Closable {
  readonly engine: Engine;
  readonly config: Config;
  readonly runtime: Runtime;
}

export interface MiddlewareSettings {
  /** What the adapter's own options imply. */
  readonly implied: Tree;
  /** Bellows' settings as the user gave them. They win over `implied`. */
  readonly settings: Tree;
  readonly tuning?: Partial<Record<Coding, ZlibTuning>>;
}

/** An application mounts several middlewares. Those with equal settings share one memory tier and one set of threads. */
const inUse = new Set<{ id: string; options: TelemetryOptions; runtime: Runtime; users: number }>();

/** Throws a TypeError for a bad setting. Nothing is started before the settings have passed. */
export function createMiddlewareEngine(
  caller: string,
  { implied, settings, tuning = {} }: MiddlewareSettings,
  { logger, registry }: TelemetryOptions,
): MiddlewareEngine {
  const defaults = {
    // A folder that an application serves may be as large as node_modules, so files are compressed when they are asked for.
    background: { warm: false },
    pool: { threads: Math.min(MOST_THREADS, usableCores()) },
    admin: { requestMetrics: registry !== undefined },
  };
  const { config, missingCodings } = loadSettings(caller, merge(merge(defaults, implied), settings), false);
  // Middleware sees only some of an application's requests, and not the one for the dictionary.
  if (config.dictionary.site)
    throw new TypeError(
      `${caller}: dictionary.site: middleware has no site dictionary. Use serve(), or bellows serve`,
    );
  if (implied.root === undefined) config.root = undefined;
  config.servesDotfiles = true;
  for (const coding of CODINGS)
    config.compression[coding] = { ...config.compression[coding], tuning: tuning[coding] };

  // Warm-up follows one root and one set of options, so a runtime that does it is not shared with others.
  const id = JSON.stringify([
    { ...settings, static: undefined },
    config.cache.dir,
    config.static.hashLimit,
    config.static.maxFiles,
    tuning,
    config.background.warm && [implied, settings],
  ]);
  let shared = [...inUse].find(
    ({ id: other, options }) => other === id && options.logger === logger && options.registry === registry,
  );
  if (!shared) {
    const runtime = new Runtime(config, registry, { telemetry: telemetryFor(logger) });
    if (missingCodings) runtime.services.telemetry.log.debug(missingCodings);
    inUse.add((shared = { id, options: { logger, registry }, runtime, users: 0 }));
  }
  const entry = shared;
  const { runtime } = entry;
  entry.users++;
  let closing: Promise<void> | undefined;
  const release = async (): Promise<void> => {
    if (--entry.users > 0) return;
    inUse.delete(entry);
    await runtime.close();
  };
  return {
    engine: new Engine(config, runtime.services, { isMiddleware: true }),
    config,
    runtime,
    close: () => (closing ??= release()),
  };
}
