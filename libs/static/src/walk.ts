import type { Stats } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { isHidden, type DocumentRoot } from './document-root.ts';

export type OnError = (path: string, error: unknown) => void;

/** Every regular file that may be reachable in the site. Each real folder is read once, so loops end. */
export async function* walkFiles(
  root: DocumentRoot,
  onError: OnError,
  onFolder?: (path: string) => void,
): AsyncGenerator<[path: string, stats: Stats]> {
  const seen = new Set<string>();
  const folders = ['/'];
  // Symlinked folders are walked last, so that a folder is found under its real name first.
  const linkedFolders: string[] = [];

  for (let folder; (folder = folders.pop() ?? linkedFolders.pop()) !== undefined;) {
    onFolder?.(folder);
    try {
      const real = root.resolve(folder);
      if (real === undefined || seen.has(real)) continue;
      seen.add(real);
      for (const entry of await readdir(real, { withFileTypes: true })) {
        const path = folder + entry.name;
        const stats = isHidden(path) ? undefined : statOrReport(root, path, onError);
        if (stats?.isFile()) yield [path, stats];
        if (stats?.isDirectory()) (entry.isSymbolicLink() ? linkedFolders : folders).push(`${path}/`);
      }
    } catch (error) {
      onError(folder, error);
    }
  }
}

function statOrReport(root: DocumentRoot, path: string, onError: OnError): Stats | undefined {
  try {
    return root.stat(path);
  } catch (error) {
    onError(path, error);
    return undefined;
  }
}
