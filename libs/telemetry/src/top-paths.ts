export interface PathTotal {
  path: string;
  requests: number;
  /** Saved, or sent uncompressed. */
  bytes: number;
  /** The latest coding, or reason. */
  detail: string;
}

const KEPT = 1000;
const LONGEST_PATH = 300;

/** The paths with the most bytes, in bounded memory. Among very many paths, the counts are lower bounds. */
export class TopPaths {
  #all = new Map<string, PathTotal>();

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
    return [...this.#all.values()].sort((a, b) => b.bytes - a.bytes).slice(0, count);
  }

  /** Returns the top paths, and clears the counts. */
  take(): PathTotal[] {
    const top = this.top(100);
    this.#all.clear();
    return top;
  }
}
