// Each flag is an alias for a setting; the settings' schema does all the parsing.
import { checkAccessSettings } from '@bellows/auth';
import { disableMissingCodings } from '@bellows/codec';
import { loadConfig, settingsPath, type Config, type Override } from '@bellows/config';
import { logOutput, type Logger } from '@bellows/telemetry';
import { Option, type Command } from 'commander';
import { adapterFor, printNotice } from './adapters.ts';

const FLAGS = {
  upstream: ['--upstream <url>', 'upstream', 'the application to proxy to (repeatable)'],
  php: ['--php <address>', 'php', 'run .php files in php-fpm, at HOST:PORT or unix:PATH (repeatable)'],
  proxyCache: [
    '--proxy-cache',
    'proxy.cache',
    "store the application's responses, and reuse them while they are fresh",
  ],
  host: ['--host <address>', 'host', 'address to listen on (default: 127.0.0.1)'],
  port: ['--port <number>', 'port', 'port to listen on (default: 8080)'],
  adminPort: [
    '--admin-port <number>',
    'admin.port',
    'port of the dashboard, health checks and metrics (default: 9080)',
  ],
  workers: ['--workers <number>', 'workers', 'HTTP worker processes (default: one per core, at most 8)'],
  cacheDir: ['--cache-dir <dir>', 'cache.dir', 'folder of the disk cache (default: ~/.cache/bellows)'],
  cacheSize: [
    '--cache-size <size>',
    'cache.size',
    'maximum size of the disk cache, or "off" (default: 512MB)',
  ],
  redis: ['--redis <url>', 'redis.url', 'share the cache and the queue through this Redis'],
  onMiss: [
    '--on-miss <policy>',
    'compression.onMiss',
    '"fast" or "identity" until a variant is stored (default: fast)',
  ],
  warm: ['--no-warm', 'background.warm', 'compress files only once they are requested'],
  worker: ['--no-worker', 'background.enabled', 'only queue jobs, for other workers to take'],
  immutable: [
    '--immutable <glob>',
    'static.immutable',
    'let browsers keep these files for a year; "auto" finds hashed names (repeatable)',
  ],
  retain: [
    '--retain <time>',
    'retain',
    'serve immutable files that a deploy has removed for this long, such as 7d',
  ],
  siteDictionary: [
    '--site-dictionary',
    'dictionary.site',
    "compress pages against a dictionary built from the site's own",
  ],
  spa: ['--spa', 'static.spa', 'serve the index file for unknown pages'],
  cleanUrls: [
    '--clean-urls',
    'static.cleanUrls',
    'serve /about from about.html, and 404.html for what is missing',
  ],
  accessLog: [
    '--access-log <file>',
    'log.access',
    'a file, "-" for standard output, or "off" (default: off)',
  ],
} as const;

export type FlagName = keyof typeof FLAGS;
export const ALL_FLAGS = Object.keys(FLAGS) as FlagName[];

/** The parser of an option that may be repeated. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function withFlags(command: Command, names: readonly FlagName[]): Command {
  command.option(
    '--config <file>',
    "YAML, Apache's own, or IIS's web.config (default: ./bellows.yaml, if there is one)",
  );
  for (const name of names) {
    const [usage, , help] = FLAGS[name];
    const option = new Option(usage, help);
    if (name === 'immutable' || name === 'upstream' || name === 'php') option.argParser(collect);
    command.addOption(option);
  }
  return command;
}

function dirOf(command: Command): string | undefined {
  return command.args[command.registeredArguments.findIndex((argument) => argument.name() === 'DIR')];
}

/** Loads the settings for a command, sets up its log, and logs any warnings. */
export async function configure(
  command: Command,
  purpose: 'serve' | 'check' | 'worker' | 'site' | 'cache' | 'admin',
  log: Logger,
  onWarning?: (warning: string) => void,
): Promise<Config> {
  const flags: Override[] = ALL_FLAGS.filter((name) => command.getOptionValueSource(name) === 'cli').map(
    (name) => {
      const [usage, key] = FLAGS[name];
      return { key, value: command.getOptionValue(name) as unknown, origin: usage.replace(/ .*/, '') };
    },
  );
  const dir = dirOf(command);
  if (dir !== undefined) flags.push({ key: 'root', value: dir, origin: 'DIR' });

  const file = settingsPath(command.getOptionValue('config') as string | undefined);
  const onNotice = (line: string): void => {
    if (purpose !== 'admin') printNotice(line);
    onWarning?.(line);
  };
  const { config, warnings, ineffective } = loadConfig({
    adapter: file === undefined ? undefined : await adapterFor(file, onNotice),
    file,
    flags,
    needsRoot: purpose === 'serve' || purpose === 'check' || purpose === 'site',
  });
  // The server reports its own warnings.
  if (purpose === 'admin') return config;
  // Other commands keep standard output for their result.
  const { level } = config.log;
  log.setSink(
    purpose === 'serve' || purpose === 'worker'
      ? logOutput(process.stdout, level)
      : logOutput(process.stderr, level, true),
  );
  for (const warning of [
    ...warnings,
    ...(purpose === 'serve' || purpose === 'check' ? ineffective : []),
    disableMissingCodings(config),
    ...(purpose === 'serve' ? checkAccessSettings(config) : []),
  ]) {
    if (!warning) continue;
    log.warn(warning);
    onWarning?.(warning);
  }
  return config;
}
