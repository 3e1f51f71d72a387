// Chooses a file for a name without its extension, as Apache's MultiViews does by type.
import { readdirSync, type Stats } from 'node:fs';
import { codingOfName } from '@bellows/codec';
import { isSettled, stampText } from '@bellows/files';
import { HttpError } from '@bellows/http';
import { LRUCache } from 'lru-cache';
import type { DocumentRoot } from './document-root.ts';
import type { FilePolicy } from './policy.ts';

const MAX_NAMES = 200_000;

/** The q-value of the most specific range that covers `type`. */
function qualityOf(type: string, accept = '*/*'): number {
  const qualities = new Map(
    accept.split(',').map((member): [string, number] => {
      const range = member.replace(/;.*/, '').trim().toLowerCase();
      // A client that gives no q-values still prefers the types that it names.
      const usual = /;\s*q=/i.test(accept) || !range.endsWith('*') ? 1 : range === '*/*' ? 0.01 : 0.02;
      return [range, Number(/;\s*q=([\d.]+)/i.exec(member)?.[1] ?? usual)];
    }),
  );
  const bare = type.replace(/;.*/, '');
  return qualities.get(bare) ?? qualities.get(bare.replace(/\/.*/, '/*')) ?? qualities.get('*/*') ?? 0;
}

export class MultiViews {
  readonly #root: DocumentRoot;
  readonly #policy: FilePolicy;
  #listings: LRUCache<string, { version: string; names: string[] }> | undefined;

  constructor(root: DocumentRoot, policy: FilePolicy) {
    this.#root = root;
    this.#policy = policy;
  }

  /**
   * The extensions to append to the missing `path`, and whether `accept` had a say. Among equals the smallest file
   * wins. Throws a 406 if the client accepts none.
   */
  choose(path: string, accept: string | undefined): { suffix: string; varies: boolean } | undefined {
    const start = path.lastIndexOf('/') + 1;
    const stem = `${path.slice(start)}.`;
    const candidates = this.#namesIn(path.slice(0, start))
      .filter((name) => name.startsWith(stem) && name.slice(stem.length).split('.').every(this.#isKnown))
      .flatMap((name) => {
        const [suffix, type] = [name.slice(stem.length - 1), this.#policy.typeOf(name)];
        const stats = this.#root.stat(path + suffix);
        return stats?.isFile() ? [{ suffix, type, size: stats.size, quality: qualityOf(type, accept) }] : [];
      });
    const [best] = candidates.sort((a, b) => b.quality - a.quality || a.size - b.size);
    if (best?.quality === 0) throw new HttpError(406, undefined, { vary: 'Accept' });
    return best && { suffix: best.suffix, varies: candidates.some(({ type }) => type !== best.type) };
  }

  readonly #isKnown = (extension: string): boolean =>
    !codingOfName(`.${extension}`) && this.#policy.knowsExtension(extension.toLowerCase());

  #namesIn(folder: string): string[] {
    const stats = this.#root.resolve(folder) === undefined ? undefined : this.#root.stat(folder);
    return stats?.isDirectory() ? this.#listing(folder, stats) : [];
  }

  #listing(folder: string, stats: Stats): string[] {
    this.#listings ??= new LRUCache({
      maxSize: MAX_NAMES,
      sizeCalculation: ({ names }) => names.length + 10,
    });
    const known = this.#listings.get(folder);
    if (known?.version === stampText(stats)) return known.names;
    const names = readdirSync(this.#root.boundary.root + folder).sort();
    if (isSettled(stats)) this.#listings.set(folder, { version: stampText(stats), names });
    return names;
  }
}
