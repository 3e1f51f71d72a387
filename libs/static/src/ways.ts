// Moving a folder changes no stamp inside it, so the way to a remembered file is checked apart from the file.
import { join } from 'node:path';
import type { LRUCache } from 'lru-cache';
import type { Site } from './site.ts';

const CHECK_INTERVAL = 1000;

/** Where a path led. The files of a folder share the folder's, and a link has its own. */
export interface Way {
  readonly path: string;
  readonly real: string;
  readonly ino: number | undefined;
  readonly secrets: string;
  checkedAt: number;
}

export class Ways {
  readonly #site: Site;
  readonly #folders: LRUCache<string, Way>;
  readonly #prefix: string;

  /** `folders` serves every site of a worker, and `prefix` keeps this one's keys apart. */
  constructor(site: Site, folders: LRUCache<string, Way>, prefix: string) {
    this.#site = site;
    this.#folders = folders;
    this.#prefix = prefix;
  }

  /** For a file that has just been opened at `real`. */
  to(path: string, real: string): Way {
    const now = performance.now();
    const folder = path.slice(0, path.lastIndexOf('/') + 1);
    let way = this.#folders.get(this.#prefix + folder);
    if (!way || !this.holds(way, now)) {
      const realFolder = this.#site.resolve(folder);
      way = realFolder === undefined ? undefined : this.#note(folder, realFolder, now);
      this.#folders.set(this.#prefix + folder, way);
    }
    return way && join(way.real, path.slice(folder.length)) === real ? way : this.#note(path, real, now);
  }

  holds(way: Way, now: number): boolean {
    if (now - way.checkedAt < CHECK_INTERVAL) return true;
    const site = this.#site;
    if (site.resolve(way.path) !== way.real || site.secrets !== way.secrets) return false;
    // Another folder of the same name may hold links to the old one's files.
    if (site.stat(way.path)?.ino !== way.ino) return false;
    way.checkedAt = now;
    return true;
  }

  #note(path: string, real: string, checkedAt: number): Way {
    return { path, real, ino: this.#site.stat(path)?.ino, secrets: this.#site.secrets, checkedAt };
  }
}
