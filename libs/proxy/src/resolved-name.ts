import type { LookupAddress, LookupOptions } from 'node:dns';

/** `node:dns` is loaded at the first name, since most upstreams are addresses or sockets. */
export function lookUp(
  host: string,
  options: LookupOptions,
  done: (error: Error | null, found: LookupAddress[]) => void,
): void {
  process.getBuiltinModule('node:dns').lookup(host, { ...options, all: true }, done);
}

/** The addresses of one host. They are looked up again when they are asked for after `interval`. */
export class ResolvedName {
  readonly #host: string;
  readonly #interval: number;
  #addresses: readonly string[] | undefined;
  #lookup: Promise<readonly string[]> | undefined;
  #expiresAt = 0;

  constructor(host: string, interval: number) {
    this.#host = host;
    this.#interval = interval;
  }

  /** The latest answer, if there has been one. A failed lookup leaves it as it is. */
  get known(): readonly string[] | undefined {
    return this.#addresses;
  }

  /** Whether `addresses` would start a lookup. */
  get isStale(): boolean {
    return performance.now() >= this.#expiresAt;
  }

  /** Empty if the name has never been resolved. */
  addresses(): Promise<readonly string[]> {
    if (this.#lookup && !this.isStale) return this.#lookup;
    this.#expiresAt = Infinity;
    return (this.#lookup = new Promise((resolve) =>
      lookUp(this.#host, {}, (error, found) => {
        this.note(error ? this.#addresses : found.map(({ address }) => address));
        resolve(this.#addresses ?? []);
      }),
    ));
  }

  /** Records the result of a lookup that was made elsewhere. */
  note(addresses: readonly string[] | undefined): void {
    this.#addresses = addresses;
    this.#lookup = Promise.resolve(addresses ?? []);
    this.#expiresAt = performance.now() + this.#interval;
  }
}
