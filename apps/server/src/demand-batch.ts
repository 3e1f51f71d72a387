import type { Coding } from '@bellows/codec/codings';
import type { Requests } from '@bellows/static/representer';
import { tellPrimary } from './child-link.ts';

const BATCH_TIME = 50;

/** Gathers an HTTP worker's hits and misses, so that a message is not sent for each request. */
export class DemandBatch implements Requests {
  readonly #wanted = new Map<string, Coding[]>();
  readonly #used = new Set<string>();
  readonly #fetched: string[] = [];
  #lastUsed = '';
  #timer: NodeJS.Timeout | undefined;

  want(path: string, codings: readonly Coding[]): void {
    this.#wanted.set(path, [...new Set([...(this.#wanted.get(path) ?? []), ...codings])]);
    this.#schedule();
  }

  used(key: string): void {
    if (key === this.#lastUsed) return;
    this.#lastUsed = key;
    this.#used.delete(key);
    this.#used.add(key);
    this.#schedule();
  }

  fetched(key: string): void {
    this.#fetched.push(key);
    this.#schedule();
  }

  flush(): Promise<void> {
    const sent = tellPrimary({
      type: 'demand',
      wanted: [...this.#wanted],
      used: [...this.#used],
      fetched: this.#fetched.splice(0),
    });
    clearTimeout(this.#timer);
    this.#wanted.clear();
    this.#used.clear();
    this.#lastUsed = '';
    this.#timer = undefined;
    return sent;
  }

  #schedule(): void {
    this.#timer ??= setTimeout(() => void this.flush(), BATCH_TIME);
  }
}
