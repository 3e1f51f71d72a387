import { statSync, type Stats } from 'node:fs';
import { isSettled, stampText, type WatchList } from '@bellows/files';
import { walkFiles, type DocumentRoot } from '@bellows/static';

/** A larger site costs too much to watch from the primary. */
const MAX_PATHS = 10_000;

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/**
 * The stamps of `paths`, and of every file and folder in `roots`. `busy` means that one has changed too recently for
 * its stamp to show the next change.
 */
export async function watchListOf(
  paths: readonly string[],
  roots: readonly DocumentRoot[],
): Promise<WatchList | 'busy' | 'needed'> {
  const watched: WatchList = new Map();
  let isChanging = false;
  const add = (path: string, stats = statOf(path)): void => {
    watched.set(path, stats ? stampText(stats) : '');
    // A volume's clock may run ahead of ours.
    isChanging ||= stats !== undefined && !isSettled(stats) && stats.ctimeMs <= Date.now();
  };
  for (const path of paths) add(path);
  for (const root of roots) {
    const base = root.boundary.root;
    for await (const [path, stats] of walkFiles(
      root,
      () => {},
      (folder) => add(base + folder),
    )) {
      add(base + path, stats);
      if (watched.size > MAX_PATHS) return 'needed';
    }
  }
  return isChanging ? 'busy' : watched;
}
