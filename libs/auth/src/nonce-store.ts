import { randomBytes } from 'node:crypto';

export const MAX_USES = 100_000;

/** One request under one nonce. */
export interface NonceUse {
  id: string;
  issuedAt: number;
}

/** Holds the secret that signs nonces, and records which nonce counts have been used. */
export interface NonceStore {
  secret(): string | Promise<string>;
  /** Returns false for a replay, or for a nonce that is too old to check. */
  use(use: NonceUse): boolean | Promise<boolean>;
}

/** One node's in-memory store. At capacity it evicts the oldest uses, and then rejects every nonce that old. */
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
