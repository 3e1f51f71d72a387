import type { Request } from '@bellows/http';

export type ConnectionField = keyof Request['connection'];
export type NameTest = (name: string) => boolean;

/** The parts of a request that the phases read, other than its target, and the values that they saw. */
export class Selector {
  readonly #method: string;
  readonly #httpVersion: string;
  readonly #names: readonly string[];
  readonly #values: readonly unknown[];
  readonly #connection: readonly [ConnectionField, unknown][];
  /** How many of the request's header names pass each test. Those headers are also among `#names`. */
  readonly #counts: readonly [NameTest, number][];

  constructor(
    { method, httpVersion }: Pick<Request, 'method' | 'httpVersion'>,
    headers: ReadonlyMap<string, unknown>,
    connection: ReadonlyMap<ConnectionField, unknown>,
    counts: ReadonlyMap<NameTest, number>,
  ) {
    this.#counts = [...counts];
    this.#method = method;
    this.#httpVersion = httpVersion;
    this.#names = [...headers.keys()];
    this.#values = [...headers.values()];
    this.#connection = [...connection];
  }

  /** Equal for selectors that match the same requests. */
  get id(): string {
    const counts = this.#counts.map(([test, count]) => [test.name, count]);
    return JSON.stringify([
      this.#method,
      this.#httpVersion,
      this.#names,
      this.#values,
      this.#connection,
      counts,
    ]);
  }

  matches({ method, httpVersion, headers, connection }: Request): boolean {
    if (method !== this.#method || httpVersion !== this.#httpVersion) return false;
    for (let at = 0; at < this.#names.length; at++)
      if (headers[this.#names[at] as string] !== this.#values[at]) return false;
    for (const [field, value] of this.#connection) if (connection[field] !== value) return false;
    for (const [test, expected] of this.#counts) {
      let count = 0;
      for (const name in headers) if (test(name)) count++;
      if (count !== expected) return false;
    }
    return true;
  }
}
