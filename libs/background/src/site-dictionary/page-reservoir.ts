import { SAMPLE } from '@bellows/codec';
import type { Page } from '@bellows/dictionary';
import { sha256 } from '@bellows/files';

/** The latest page at each of an application's paths. When it is full, it keeps those whose paths hash lowest. */
export class PageReservoir {
  /** By the hash of the path. A path counts once, whatever its query and spelling. */
  readonly #pages = new Map<string, Page & { readonly hash: string }>();
  readonly #changed = new Set<string>();
  #bytes = 0;

  get size(): number {
    return this.#pages.size;
  }

  /** The share of the pages that are new or different since the last `take`. */
  get changedShare(): number {
    return this.#changed.size / Math.max(1, this.#pages.size);
  }

  add(page: Page): void {
    const id = sha256(
      page.path
        .toLowerCase()
        .replace(/;[^/]*/g, '')
        .replace(/\/+(index\.\w+)?$/, ''),
    );
    const hash = sha256(page.excerpt);
    // One page at many paths, as a catch-all route makes, counts once too.
    if ([...this.#pages.values()].some((each) => each.hash === hash)) return;
    this.#remove(id);
    this.#pages.set(id, { ...page, hash });
    this.#changed.add(id);
    this.#bytes += page.excerpt.length;
    while (this.#pages.size > SAMPLE.maxPages || this.#bytes > SAMPLE.bytes)
      this.#remove([...this.#pages.keys()].sort().at(-1) as string);
  }

  take(): Page[] {
    this.#changed.clear();
    return [...this.#pages].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, page]) => page);
  }

  #remove(id: string): void {
    this.#bytes -= this.#pages.get(id)?.excerpt.length ?? 0;
    this.#pages.delete(id);
    this.#changed.delete(id);
  }
}
