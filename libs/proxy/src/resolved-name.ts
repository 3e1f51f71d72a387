import dns from 'node:dns';
import { isIP } from 'node:net';

/** The addresses of one host. It is resolved again when it is used after `interval`. */
export class ResolvedName {
  readonly #host: string;
  readonly #interval: number;
  #addresses: readonly string[] | undefined;
  #lookup: Promise<readonly string[]> | undefined;
  #expiresAt = 0;

  constructor(host: string, interval: number) {
    this.#host = host;
    this.#interval = isIP(host) ? Infinity : interval;
  }

  /** The latest answer, if there has been one. A failed lookup leaves it as it is. */
  get known(): readonly string[] | undefined {
    void this.addresses();
    return this.#addresses;
  }

  /** Empty if the name has never been resolved. */
  addresses(): Promise<readonly string[]> {
    if (this.#lookup && performance.now() < this.#expiresAt) return this.#lookup;
    this.#expiresAt = Infinity;
    return (this.#lookup = new Promise((resolve) =>
      dns.lookup(this.#host, { all: true }, (error, found) => {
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
