// Finds configuration files on a file system that, unlike that of Windows, tells letter case apart.
import { accessSync, constants, existsSync, readdirSync, type Dirent } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { UserError } from '@bellows/config';
import { errorCause } from '@bellows/files';
import { isHidden } from '@bellows/static';
import { sameName } from './xml.ts';

function entriesIn(folder: string): Dirent[] {
  try {
    accessSync(folder, constants.X_OK);
  } catch {
    // Nothing in it can be served either.
    return [];
  }
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch (error) {
    throw new UserError(`cannot look for a web.config in ${folder}: ${errorCause(error)}`);
  }
}

/** The path in the letter case that it has on disk. A name that is missing stays as it is. */
export function spelledOnDisk(path: string): string {
  if (existsSync(path) || dirname(path) === path) return path;
  const [folder, name] = [spelledOnDisk(dirname(path)), basename(path)];
  return join(folder, entriesIn(folder).find((entry) => sameName(entry.name, name))?.name ?? name);
}

/**
 * Each web.config in and below `root`, outer ones first, with the URL path of its folder. Links to folders are not
 * followed: a file is also judged by the rules for its real path.
 */
export function* findWebConfigs(root: string): Generator<[path: string, folder: string]> {
  const folders = [''];
  for (const folder of folders) {
    for (const entry of entriesIn(root + folder)) {
      const path = `${folder}/${entry.name}`;
      if (entry.isDirectory() && !isHidden(path)) folders.push(path);
      else if (sameName(entry.name, 'web.config')) yield [root + path, folder];
    }
  }
}
