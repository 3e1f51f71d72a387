import { localRulesOf } from '@bellows/apache/local-rules';
import { checkAccessSettings } from '@bellows/auth/check';
import type { Config } from '@bellows/config/config';
import { allConfigs } from '@bellows/config/sites';
import { UserError } from '@bellows/config/user-error';
import { walk } from '@bellows/static/background/walk';
import { Site } from '@bellows/static/site';
import { printable } from '@bellows/telemetry/log-output';
import { counted } from '../output/counted.ts';

/** Reads every `.htaccess` on the way to a file in the roots, which logs what is wrong with each. */
async function countClosedFolders(top: Config): Promise<number> {
  const closed = new Set<string>();
  for (const config of allConfigs(top)) {
    const [{ root }, local] = [config, await localRulesOf(config)];
    if (root === undefined || !local) continue;
    const folders = new Set<string>();
    for await (const [path] of walk(new Site(config, { root, linksOutside: false }), () => {}))
      folders.add(root + path.slice(0, path.lastIndexOf('/') + 1));
    for (const folder of folders) {
      try {
        local(folder);
      } catch {
        closed.add(folder);
      }
    }
  }
  return closed.size;
}

export async function check(config: Config): Promise<void> {
  const problems = checkAccessSettings(config);
  const closed = await countClosedFolders(config);
  if (closed > 0) problems.push(`${counted(closed, 'folder')} would answer every request with 500`);
  if (problems.length > 0) throw new UserError(problems.join('\n'));
  console.log(
    printable(
      `${config.file ?? 'The configuration (no settings file)'} is valid. Root: ${config.root ?? 'none'}`,
    ),
  );
}
