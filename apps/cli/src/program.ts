import { UserError, withoutCredentials, type Config } from '@bellows/config';
import { printable, Telemetry } from '@bellows/telemetry';
import { Command } from 'commander';
import manifest from '../../../package.json' with { type: 'json' };
import type { ExplainOptions } from './commands/explain.ts';
import type { ReloadOptions } from './commands/reload.ts';
import { ALL_FLAGS, collect, configure, withFlags, type FlagName } from './flags.ts';

const DIR = [
  '[DIR]',
  'the folder of files (default: "root" in the settings, or the current folder)',
] as const;
const CACHE_FLAGS: FlagName[] = ['cacheDir', 'cacheSize', 'redis'];

type Report = (config: Config, json: boolean, telemetry: Telemetry) => Promise<void>;

const telemetry = new Telemetry().reportMemory();
const { log } = telemetry;

// Each command loads only its own code.
const commands = {
  analyze: () => import('./commands/analyze.ts'),
  cache: () => import('./commands/cache.ts'),
  check: () => import('./commands/check.ts'),
  explain: () => import('./commands/explain.ts'),
  import: () => import('./commands/import.ts'),
  purge: () => import('./commands/purge.ts'),
  reload: () => import('./commands/reload.ts'),
  serve: () => import('./commands/serve.ts'),
  warm: () => import('./commands/warm.ts'),
  worker: () => import('./commands/worker.ts'),
};

const program = new Command('bellows')
  .description(manifest.description)
  .version(manifest.version)
  .configureOutput({ outputError: (text, write) => write(withoutCredentials(text)) });

function withReport(command: Command, purpose: 'site' | 'cache', load: () => Promise<Report>): void {
  command.option('--json', 'print the result as JSON');
  command.action(async () =>
    (await load())(
      await configure(command, purpose, log),
      command.getOptionValue('json') === true,
      telemetry,
    ),
  );
}

const serveCommand = withFlags(
  program
    .command('serve')
    .description('serve a folder, an application, or both')
    .argument(...DIR),
  ALL_FLAGS,
);
serveCommand.action(async () =>
  (await commands.serve()).serve((onWarning) => configure(serveCommand, 'serve', log, onWarning), telemetry),
);

const reloadCommand = program.command('reload').description('have a running server read its settings again');
withFlags(reloadCommand, ['adminPort']).action(async (options: ReloadOptions) =>
  (await commands.reload()).reload(() => configure(reloadCommand, 'admin', log), options),
);

const warmCommand = program
  .command('warm')
  .description('compress a folder into the cache, then exit')
  .argument(...DIR);
withReport(
  withFlags(warmCommand, [...CACHE_FLAGS, 'immutable', 'retain', 'siteDictionary']),
  'site',
  async () => (await commands.warm()).warm,
);

const workerCommand = program.command('worker').description("take the cluster's compression jobs from Redis");
withFlags(workerCommand, ['redis', 'adminPort']).action(async () =>
  (await commands.worker()).worker(await configure(workerCommand, 'worker', log), telemetry),
);

const cache = program.command('cache').description('look into the cache, or empty it');
for (const [name, description, run] of [
  ['stats', 'show what is stored', 'cacheStats'],
  ['verify', 'check every entry, and remove those that are damaged', 'cacheVerify'],
] as const) {
  withReport(
    withFlags(cache.command(name).description(description), CACHE_FLAGS),
    'cache',
    async () => (await commands.cache())[run],
  );
}

const purgeCommand = cache
  .command('purge')
  .description('remove every entry, or only some responses and retained files')
  .option('--url <url>', 'what is stored for this URL, or for this path on any host (repeatable)', collect)
  .option('--prefix <url>', 'those whose URL or path starts with this (repeatable)', collect)
  .option('--tag <tag>', 'those with this Surrogate-Key or Cache-Tag (repeatable)', collect);
withReport(withFlags(purgeCommand, CACHE_FLAGS), 'cache', async () => {
  const {
    url: urls,
    prefix: prefixes,
    tag: tags,
  } = purgeCommand.opts<Record<string, string[] | undefined>>();
  if ((urls ?? prefixes ?? tags) === undefined) return (await commands.cache()).cachePurge;
  const { purgeResponses } = await commands.purge();
  return (config, json) => purgeResponses(config, json, telemetry, { urls, prefixes, tags });
});

const analyzeCommand = program
  .command('analyze')
  .description('measure each coding and level on a folder, and recommend settings')
  .argument(...DIR);
withReport(
  withFlags(analyzeCommand, ['immutable', 'retain', 'siteDictionary']),
  'site',
  async () => (await commands.analyze()).analyze,
);

const explainCommand = program
  .command('explain')
  .description('show how a URL is answered, and why')
  .argument('<URL>', 'a URL, or a path')
  .argument('[DIR]', 'the folder of files, when no server is running')
  .option('-H, --header <line>', 'a request header (repeatable)', collect)
  .option('--offline', 'use the settings alone, even if a server is running')
  .option('--json', 'print the result as JSON');
withFlags(explainCommand, ALL_FLAGS).action(
  async (url: string, dir: string | undefined, options: ExplainOptions) =>
    (await commands.explain()).explain(await configure(explainCommand, 'cache', log), telemetry, url, {
      ...options,
      offline: options.offline ?? dir !== undefined,
    }),
);

program
  .command('import')
  .description('print an Apache, Ape or IIS configuration as bellows.yaml')
  .argument('<FILE>', 'such as httpd.conf or web.config')
  .action(async (path: string) => (await commands.import()).importConfig(path));

const check = withFlags(
  program
    .command('check')
    .description('validate the settings without serving')
    .argument(...DIR),
  ALL_FLAGS,
);
check.action(async () => (await commands.check()).check(await configure(check, 'check', log), log));

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  for (const line of error.message.split('\n'))
    console.error(`bellows: ${printable(withoutCredentials(line))}`);
  process.exitCode = 1;
}
// Exit explicitly, since the admin port and idle threads would keep the process alive. Flush piped output first.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
