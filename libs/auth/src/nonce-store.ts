import { randomBytes } from 'node:crypto';

export const MAX_USES = 100_000;

/** One request under one nonce. */
export interface NonceUse {
  id: string;
  issuedAt: number;
}

/** Whatever knows the secret behind nonces, and which of their counts have been used. */
export interface NonceStore {
  secret(): string | Promise<string>;
  /** False if it has been seen, or is too old to tell. */
  use(use: NonceUse): boolean | Promise<boolean>;
}

/** A node's own record. To stay bounded it forgets the oldest, and then refuses every nonce that old. */
export class LocalNonceStore implements NonceStore {
  readonly #secret = randomBytes(32).toString('hex');
  readonly #used = new Map<string, number>();
  readonly #capacity: number;
  #forgottenUpTo = Date.now() - 1;

  constructor(capacity = MAX_USES) {
    this.#capacity = capacity;
  }

  secret(): string {
    return this.#secret;
  }

  use({ id, issuedAt }: NonceUse): boolean {
    if (issuedAt <= this.#forgottenUpTo || this.#used.has(id)) return false;
    if (this.#used.set(id, issuedAt).size <= this.#capacity) return true;
    for (const [oldId, oldTime] of this.#used) {
      this.#used.delete(oldId);
      this.#forgottenUpTo = Math.max(this.#forgottenUpTo, oldTime);
      if (this.#used.size < 0.9 * this.#capacity) break;
    }
    return true;
  }
}
