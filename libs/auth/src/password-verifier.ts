import { createHmac, randomBytes } from 'node:crypto';
import { ThreadPool } from '@bellows/codec';
import { HttpError } from '@bellows/http';
import type { Logger } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';
import type { PasswordTask } from './password-thread.ts';

const MAX_WAITING = 64;

/** Checks passwords against their hashes on a thread, since bcrypt would block the event loop. */
export class PasswordVerifier {
  readonly #threads: ThreadPool<PasswordTask, boolean>;
  readonly #key = randomBytes(32);
  /** Caches successful checks, so that a page's fifty requests cost one bcrypt. The key covers the stored hash. */
  readonly #verified = new LRUCache<string, true>({
    maxSize: 10_000,
    sizeCalculation: () => 1,
    ttl: 300_000,
  });
  readonly #checking = new Map<string, Promise<boolean>>();

  constructor(log: Logger) {
    this.#threads = new ThreadPool('password-thread', import.meta.url, 1, log);
  }

  async verify(user: string, task: PasswordTask, mayRemember: boolean): Promise<boolean> {
    const id = createHmac('sha256', this.#key)
      .update(JSON.stringify([user, task]))
      .digest('base64');
    if (this.#verified.has(id)) return true;
    let check = this.#checking.get(id);
    if (!check && this.#checking.size >= MAX_WAITING)
      throw new HttpError(503, 'too many logins are being checked', { 'retry-after': '1' });
    if (!check)
      this.#checking.set(id, (check = this.#threads.run(task).finally(() => this.#checking.delete(id))));
    const isValid = await check;
    if (isValid && mayRemember) this.#verified.set(id, true);
    return isValid;
  }

  close(): Promise<void> {
    return this.#threads.close();
  }
}
