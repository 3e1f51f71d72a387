export interface PathTotal {
  path: string;
  requests: number;
  /** Saved, or sent. */
  bytes: number;
  /** The latest coding, reason or status. */
  detail: string;
}

const KEPT = 1000;
const LONGEST_PATH = 300;

/** The paths with the most bytes or requests, in bounded memory. Among very many paths, the counts are lower bounds. */
export class TopPaths {
  readonly #rankedBy: 'bytes' | 'requests';
  #all = new Map<string, PathTotal>();

  constructor(rankedBy: 'bytes' | 'requests' = 'bytes') {
    this.#rankedBy = rankedBy;
  }

  add(path: string, bytes: number, detail: string, requests = 1): void {
    const known = this.#all.get(path);
    if (known) {
      known.requests += requests;
      known.bytes += bytes;
      known.detail = detail;
    } else if (path.length <= LONGEST_PATH) {
      if (this.#all.size >= 2 * KEPT) this.#all = new Map(this.top(KEPT).map((total) => [total.path, total]));
      this.#all.set(path, { path, requests, bytes, detail });
    }
  }

  top(count: number): PathTotal[] {
    return [...this.#all.values()].sort((a, b) => b[this.#rankedBy] - a[this.#rankedBy]).slice(0, count);
  }

  /** Returns the top paths, and clears the counts. */
  take(): PathTotal[] {
    const top = this.top(100);
    this.#all.clear();
    return top;
  }
}

export type PathLists = Readonly<Record<'savers' | 'misses' | 'errors', TopPaths>>;

/** The paths that saved the most bytes, those that sent the most uncompressed, and those that got the most 5xx. */
export const createPathLists = (): PathLists => ({
  savers: new TopPaths(),
  misses: new TopPaths(),
  errors: new TopPaths('requests'),
});
