import { isIP } from 'node:net';
import { LRUCache } from 'lru-cache';
import { ResolvedName } from '../resolved-name.ts';

const MAX_NAMES = 2000;
/** In milliseconds. */
const LOOKUP_WAIT = 1000;

/**
 * What this machine's resolver knows of the hosts that a parent proxy resolves for itself. Behind a parent, DNS may not
 * answer for other networks. So a name is waited for once, and none is looked up while a lookup is overdue.
 */
export class NameHints {
  readonly #names = new LRUCache<string, { name: ResolvedName; first: Promise<void> }>({ max: MAX_NAMES });
  readonly #interval: number;
  #overdue = 0;

  constructor(interval: number) {
    this.#interval = interval;
  }

  async addressesOf(host: string): Promise<readonly string[]> {
    if (isIP(host)) return [host];
    // RFC 6761 §6.3: these names mean loopback, whether or not the resolver knows it.
    if (/(^|\.)localhost\.?$/.test(host)) return ['127.0.0.1'];
    let entry = this.#names.get(host);
    if (!entry && this.#overdue === 0) {
      const name = new ResolvedName(host, this.#interval);
      this.#names.set(host, (entry = { name, first: this.#lookUp(name) }));
    }
    await entry?.first;
    if (this.#overdue === 0 && entry?.name.isStale) void this.#lookUp(entry.name);
    return entry?.name.known ?? [];
  }

  /** Resolves at the answer, or when it is overdue. */
  #lookUp(name: ResolvedName): Promise<void> {
    return new Promise((resolve) => {
      const answer = name.addresses();
      const timer = setTimeout(() => {
        this.#overdue++;
        void answer.then(() => this.#overdue--);
        resolve();
      }, LOOKUP_WAIT).unref();
      void answer.then(() => {
        clearTimeout(timer);
        resolve();
      });
    });
  }
}
