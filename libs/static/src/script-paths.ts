import type { Stats } from 'node:fs';
import { LRUCache } from 'lru-cache';
import type { DocumentRoot } from './document-root.ts';
import { CHECK_INTERVAL } from './realpath-cache.ts';

/** The real paths of one root's scripts. As for files, one is resolved again after an interval or a change. */
export class ScriptPaths {
  readonly #root: DocumentRoot;
  #known: LRUCache<string, { real: string; ino: number; ctimeMs: number; checkedAt: number }> | undefined;

  constructor(root: DocumentRoot) {
    this.#root = root;
  }

  /** Undefined for a file that may not be served, and so may not be run. */
  resolve(path: string, { ino, ctimeMs }: Stats): string | undefined {
    const known = (this.#known ??= new LRUCache({ max: 500 })).get(path);
    const checkedAt = performance.now();
    if (known?.ino === ino && known.ctimeMs === ctimeMs && checkedAt - known.checkedAt < CHECK_INTERVAL)
      return known.real;
    const real = this.#root.resolve(path);
    this.#known.set(path, real === undefined ? undefined : { real, ino, ctimeMs, checkedAt });
    return real;
  }
}
