import { dirname, resolve } from 'node:path';
import { isTree, problemsIn, UserError, withoutBlanks, type SettingsFile, type Tree } from '@bellows/config';
import { readXmlFile } from './files/xml.ts';
import { isMetabase, translateMetabase } from './metabase/compression.ts';
import { Translation, withoutKey } from './translation.ts';
import { translateWebConfig } from './web-config.ts';

/** Each rule and rewrite has its file and line for a name. */
function originOf(values: Tree, [list = '', index = '']: readonly string[]): string | undefined {
  const items = list === 'rules' || list === 'rewrites' ? values[list] : undefined;
  const item: unknown = Array.isArray(items) ? items[Number(index)] : undefined;
  return isTree(item) ? /^.*?:\d+(?=: |$)/.exec(String(item.name))?.[0] : undefined;
}

/**
 * Translates a web.config, with those in the site's folders, or a MetaBase.xml. The site's `root` is the folder of
 * the web.config unless it is given. It reports the notices, then throws all problems, one per line.
 */
export function readIisFile(
  path: string,
  root: string | undefined,
  onNotice: (line: string) => void,
): SettingsFile {
  const document = readXmlFile(path);
  const translation = new Translation();
  const [tree, included] = isMetabase(document)
    ? [translateMetabase(document, path, translation), []]
    : translateWebConfig(document, path, root || resolve(dirname(path)), translation);
  const values = withoutBlanks(tree) as Tree;
  const locate = (keys: readonly string[]): string => originOf(values, keys) ?? document.at;
  const { notices, problems } = translation.report;
  for (const line of notices) onNotice(line);
  // An element that was refused may leave invalid settings behind, which would only repeat its problem.
  const all = problems.length > 0 ? problems : problemsIn(values, locate).map(withoutKey);
  if (all.length > 0) throw new UserError([...new Set(all)].join('\n'));
  return { values, locate, included };
}
