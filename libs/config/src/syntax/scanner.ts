import { UserError } from '../user-error.ts';

const MAX_DEPTH = 32;

/** Reads the source of an expression or a template from left to right, as UTF-8 bytes. */
export class Scanner {
  readonly #bytes: string;
  #at = 0;
  #depth = 0;

  constructor(source: string) {
    this.#bytes = Buffer.from(source).toString('latin1');
  }

  get isAtEnd(): boolean {
    return this.#at === this.#bytes.length;
  }

  /** Consumes a match of a sticky pattern. */
  take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#bytes);
    if (match) this.#at = pattern.lastIndex;
    return match;
  }

  expect(pattern: RegExp, what: string): RegExpExecArray {
    return this.take(pattern) ?? this.fail(what);
  }

  fail(expected: string): never {
    const rest = Buffer.from(this.#bytes.slice(this.#at), 'latin1').toString().trim().slice(0, 30);
    throw new UserError(
      `expected ${expected} ${rest === '' ? 'at the end' : `before ${JSON.stringify(rest)}`}`,
    );
  }

  nested<T>(read: () => T): T {
    if (++this.#depth > MAX_DEPTH) throw new UserError(`this is nested more than ${MAX_DEPTH} deep`);
    const result = read();
    this.#depth--;
    return result;
  }
}
