/** Allows `burst` events at once, and `perSecond` in the long run. */
export class TokenBucket {
  readonly #interval: number;
  readonly #window: number;
  /** When the next token is there. It lies in the past while the bucket holds some. */
  #nextAt = -Infinity;

  constructor({ burst, perSecond }: { burst: number; perSecond: number }) {
    this.#interval = 1000 / perSecond;
    this.#window = (burst - 1) * this.#interval;
  }

  get isEmpty(): boolean {
    return performance.now() < this.#nextAt;
  }

  /** Returns false if there is no token. */
  take(): boolean {
    if (this.isEmpty) return false;
    this.#nextAt = Math.max(this.#nextAt, performance.now() - this.#window) + this.#interval;
    return true;
  }
}
