// Moving a folder does not change its files' stamps, so real paths are revalidated separately, at this interval.
import { join } from 'node:path';
import type { LRUCache } from 'lru-cache';
import type { DocumentRoot } from './document-root.ts';

export const CHECK_INTERVAL = 1000;

/** A cached `realpath` result. The files of a folder share the folder's entry, and a symlink has its own. */
export interface ResolvedPath {
  readonly path: string;
  readonly real: string;
  readonly ino: number | undefined;
  readonly privatePathsKey: string;
  checkedAt: number;
}

export class RealpathCache {
  readonly #root: DocumentRoot;
  readonly #folders: LRUCache<string, ResolvedPath>;
  readonly #prefix: string;

  /** `folders` is shared by all of a worker's roots, and `prefix` is this root's key prefix. */
  constructor(root: DocumentRoot, folders: LRUCache<string, ResolvedPath>, prefix: string) {
    this.#root = root;
    this.#folders = folders;
    this.#prefix = prefix;
  }

  /** For a file that has just been opened at `real`. */
  entryFor(path: string, real: string): ResolvedPath {
    const now = performance.now();
    const folder = path.slice(0, path.lastIndexOf('/') + 1);
    let resolved = this.#folders.get(this.#prefix + folder);
    if (!resolved || !this.isValid(resolved, now)) {
      const realFolder = this.#root.resolve(folder);
      resolved = realFolder === undefined ? undefined : this.#createEntry(folder, realFolder, now);
      this.#folders.set(this.#prefix + folder, resolved);
    }
    return resolved && join(resolved.real, path.slice(folder.length)) === real
      ? resolved
      : this.#createEntry(path, real, now);
  }

  isValid(resolved: ResolvedPath, now: number): boolean {
    if (now - resolved.checkedAt < CHECK_INTERVAL) return true;
    const root = this.#root;
    if (root.resolve(resolved.path) !== resolved.real || root.privatePathsKey !== resolved.privatePathsKey)
      return false;
    // A new folder with the same name may hold hard links to the old one's files.
    if (root.stat(resolved.path)?.ino !== resolved.ino) return false;
    resolved.checkedAt = now;
    return true;
  }

  #createEntry(path: string, real: string, checkedAt: number): ResolvedPath {
    return {
      path,
      real,
      ino: this.#root.stat(path)?.ino,
      privatePathsKey: this.#root.privatePathsKey,
      checkedAt,
    };
  }
}
