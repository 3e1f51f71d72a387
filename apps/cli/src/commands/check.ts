import { isApacheFile, loadLocalRules } from '@bellows/apache';
import { checkAccessSettings } from '@bellows/auth';
import { allConfigs, isIisFile, UserError, type Config } from '@bellows/config';
import { createRouteFinder } from '@bellows/proxy';
import {
  loadPathModules,
  requestFilterOf,
  RuleSet,
  type LocalRulesFactory,
  type RequestFilter,
} from '@bellows/rules';
import { createScriptFilter, DocumentRoot, handlerOf, walkFiles } from '@bellows/static';
import { printable, type Logger } from '@bellows/telemetry';
import { counted } from '../output/counted.ts';

interface Findings {
  /** Folders whose `.htaccess` is invalid or unreadable. */
  brokenFolders: Set<string>;
  /** Scripts that no upstream would run, keyed by the name of the rule that marks them as scripts ('' if none does). */
  unhandledScripts: Map<string, Set<string>>;
}

/** Applies the rules to every file in a root, as a request would. Errors in `.htaccess` files are logged. */
async function checkRoot(
  config: Config,
  root: string,
  localRules: LocalRulesFactory,
  { brokenFolders, unhandledScripts }: Findings,
): Promise<void> {
  const modules = await loadPathModules(config);
  const compile = (
    merged: Config,
  ): {
    isScript: (path: string) => boolean;
    filter: RequestFilter | undefined;
    merged: Config;
    cause: string;
  } => ({
    merged,
    isScript: createScriptFilter(merged),
    filter: requestFilterOf(merged, modules),
    cause: merged.rules.findLast((rule) => rule.static?.scripts)?.name ?? '',
  });
  const rules = new RuleSet(config, compile, localRules(config));
  const routeFor = createRouteFinder(config.routes);
  for await (const [path] of walkFiles(new DocumentRoot(config, { root, linksOutside: false }), () => {})) {
    const file = root + path;
    try {
      const { isScript, filter, merged, cause } = rules.configFor({ method: 'GET', path, file });
      const upstreams = routeFor(path)?.to ?? handlerOf(merged, path) ?? config.upstream;
      if (isScript(path) && !upstreams?.length && !filter?.hides(path))
        unhandledScripts.set(cause, (unhandledScripts.get(cause) ?? new Set<string>()).add(file));
    } catch {
      brokenFolders.add(file.slice(0, file.lastIndexOf('/')));
    }
  }
}

export async function check(config: Config, log: Logger): Promise<void> {
  const problems = checkAccessSettings(config);
  const findings: Findings = { brokenFolders: new Set(), unhandledScripts: new Map() };
  const localRules = await loadLocalRules(config, log);
  for (const site of allConfigs(config))
    if (site.root !== undefined) await checkRoot(site, site.root, localRules, findings);

  if (findings.brokenFolders.size > 0)
    problems.push(`${counted(findings.brokenFolders.size, 'folder')} would answer every request with 500`);
  for (const [cause, files] of findings.unhandledScripts) {
    const subject = `${counted(files.size, 'file')}, such as ${[...files][0]}, would get 403`;
    // In an Apache config, such a rule replaces a skipped handler or rewrite that the site depends on.
    if (cause !== '' && config.file !== undefined && !isIisFile(config.file) && isApacheFile(config.file))
      problems.push(
        `${cause}: its block is skipped, so ${subject}. Bellows never sends a script's source. Give --php for PHP, or ProxyPass them to an application server`,
      );
    else
      log.warn(
        `${subject}: Bellows never sends a script's source, and nothing runs it. See --php and static.scripts`,
      );
  }
  if (problems.length > 0) throw new UserError(problems.join('\n'));
  console.log(
    printable(
      `${config.file ?? 'The configuration (no settings file)'} is valid. Root: ${config.root ?? 'none'}`,
    ),
  );
}
