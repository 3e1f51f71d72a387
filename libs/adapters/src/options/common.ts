// The options that every entry point takes, and how options are checked.
import { inspect } from 'node:util';
import { disableMissingCodings } from '@bellows/codec';
import {
  configFromObject,
  isTree,
  suggest,
  UserError,
  withoutCredentials,
  type Config,
  type Tree,
} from '@bellows/config';
import type { Settings } from './settings.ts';

/** `console`, pino and winston all fit. */
export interface HostLogger {
  debug(message: string): unknown;
  info(message: string): unknown;
  warn(message: string): unknown;
  error(message: string): unknown;
}

/** A prom-client `Registry` fits. */
export interface MetricsRegistry {
  registerMetric(metric: never): unknown;
  getSingleMetric(name: string): unknown;
}

export interface TelemetryOptions {
  /** Receives warnings and errors. Without it, nothing is printed. */
  logger?: HostLogger;
  /** Receives the `bellows_*` metrics. */
  registry?: MetricsRegistry;
}

export interface RedisOption {
  /** Shares the cache and the queue through this Redis: its URL, or the `redis` settings. */
  redis?: string | Settings['redis'];
}

/** The sections of Bellows' own settings that apply to middleware. */
export interface MiddlewareOptions
  extends
    TelemetryOptions,
    RedisOption,
    Pick<Settings, 'cache' | 'compression' | 'dictionary' | 'pool' | 'background' | 'guard'> {}

export const MIDDLEWARE_SETTINGS = [
  'redis',
  'cache',
  'compression',
  'dictionary',
  'pool',
  'background',
  'guard',
];

export interface Closable {
  /** Stops the threads and connections. A process can exit without this. */
  close(): Promise<void>;
}

export type Check = readonly [isValid: (value: unknown) => boolean, expected: string];

const hasMethods = (value: unknown, ...names: string[]): boolean =>
  names.every((name) => typeof (value as Record<string, unknown>)[name] === 'function');

export const BOOLEAN: Check = [(value) => typeof value === 'boolean', 'true or false'];
export const FUNCTION: Check = [(value) => typeof value === 'function', 'a function'];

export function integerIn(min: number, max: number): Check {
  return [
    (value) => Number.isInteger(value) && Number(value) >= min && Number(value) <= max,
    `an integer from ${min} to ${max}`,
  ];
}

export function oneOfValues(...values: string[]): Check {
  return [(value) => values.includes(value as string), `one of ${values.join(', ')}`];
}

const TELEMETRY_CHECKS: Record<keyof TelemetryOptions, Check> = {
  logger: [
    (value) => hasMethods(value, 'debug', 'info', 'warn', 'error'),
    'a logger with debug, info, warn and error',
  ],
  registry: [(value) => hasMethods(value, 'registerMetric', 'getSingleMetric'), 'a prom-client Registry'],
};

/**
 * Throws a TypeError that names the first bad or unknown option. Returns those of the options that are
 * `settingNames`, which the settings' own schema checks. `undefined` and `null` count as absent.
 */
export function checkOptions(
  caller: string,
  options: unknown,
  ownChecks: Record<string, Check>,
  settingNames: readonly string[],
): Tree {
  if (!isTree(options))
    throw new TypeError(`${caller}: the options must be an object, not ${describe(options)}`);
  const checks = new Map(Object.entries({ ...TELEMETRY_CHECKS, ...ownChecks }));
  const settings: Tree = {};
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || value === null) continue;
    const [isValid, expected] = checks.get(name) ?? [];
    if (isValid) {
      if (!isValid(value))
        throw new TypeError(`${caller}: ${name}: expected ${expected}, not ${describe(value)}`);
    } else if (settingNames.includes(name)) {
      if (isClassInstance(value))
        throw new TypeError(
          `${caller}: ${name}: expected ${name === 'redis' ? 'a URL or ' : ''}plain settings, not ${value.constructor.name}`,
        );
      settings[name] = name === 'redis' && typeof value === 'string' ? { url: value } : value;
    } else {
      const known = [...checks.keys(), ...settingNames];
      const near = suggest(name, known);
      throw new TypeError(
        `${caller}: ${name}: unknown option. ${near ? `Did you mean "${near}"?` : `Expected one of: ${known.join(', ')}`}`,
      );
    }
  }
  return settings;
}

/** Such as a Redis client. A plain object may come from another realm, as under Jest. */
function isClassInstance(value: unknown): value is object {
  const prototype: unknown = isTree(value) ? Object.getPrototypeOf(value) : null;
  return prototype !== null && Object.getPrototypeOf(prototype) !== null;
}

const describe = (value: unknown): string =>
  withoutCredentials(inspect(value, { depth: 0, maxStringLength: 60, breakLength: Infinity }));

/** Turns the settings' own errors into TypeErrors. The notes in the result are for the logger. */
export function loadSettings(
  caller: string,
  settings: Tree,
  needsRoot: boolean,
): { config: Config; ineffective: string[]; missingCodings: string | undefined } {
  try {
    const { config, ineffective } = configFromObject(settings, caller, needsRoot);
    return { config, ineffective, missingCodings: disableMissingCodings(config) };
  } catch (error) {
    throw error instanceof UserError ? new TypeError(withoutCredentials(error.message)) : error;
  }
}
