// Applies `ignoreCase` to paths on disk.
import { readdirSync } from 'node:fs';
import { isSettled, stampText, type StatCache } from '@bellows/files';
import type { Request } from '@bellows/http';
import { LRUCache } from 'lru-cache';
import { toLowerCase } from './expressions/escaping.ts';

const MAX_NAMES = 100_000;

interface Folder {
  /** Empty while the folder may still be changing. */
  readonly version: string;
  /** By their lower case. */
  readonly names: ReadonlyMap<string, string>;
}

function namesIn(folder: string): Folder['names'] {
  try {
    // Among names that differ only in case, the first in sorted order wins on every machine.
    const names = readdirSync(folder).sort().reverse();
    return new Map(names.map((name) => [toLowerCase(name), name]));
  } catch {
    return new Map();
  }
}

/**
 * Finds how a path is spelled on disk. Only ASCII letters are folded: the patterns of rewrites fold no others, so
 * another spelling of those could get past one that refuses a request.
 */
export class Spellings {
  readonly #stats: StatCache;
  readonly #folders = new LRUCache<string, Folder>({
    maxSize: MAX_NAMES,
    sizeCalculation: ({ names }) => Math.min(MAX_NAMES / 2, names.size + 10),
  });

  constructor(stats: StatCache) {
    this.#stats = stats;
  }

  /** `path` is within `root`, and starts with a slash. From its first missing name on, it stays as it is. */
  find({ receivedAt, recorder }: Request, root: string, path: string): string {
    if (this.#stats.statOrNothing(root + path, receivedAt)) return path;
    const found = this.#search(root, path, receivedAt);
    recorder?.dependOn((at) => this.#search(root, path, at) === found, `spelling ${root}${path}`);
    return found;
  }

  #search(root: string, path: string, receivedAt: number): string {
    let found = '';
    for (const name of path.split('/').slice(1)) {
      const isThere = this.#stats.statOrNothing(`${root}${found}/${name}`, receivedAt);
      const spelled = isThere ? name : this.#namesIn(`${root}${found}/`, receivedAt)?.get(toLowerCase(name));
      if (spelled === undefined) break;
      found += `/${spelled}`;
    }
    return found + path.slice(found.length);
  }

  #namesIn(path: string, receivedAt: number): Folder['names'] | undefined {
    const stats = this.#stats.statOrNothing(path, receivedAt);
    if (!stats?.isDirectory()) return undefined;
    let folder = this.#folders.get(path);
    if (folder?.version !== stampText(stats)) {
      folder = { version: isSettled(stats) ? stampText(stats) : '', names: namesIn(path) };
      this.#folders.set(path, folder);
    }
    return folder.names;
  }
}
