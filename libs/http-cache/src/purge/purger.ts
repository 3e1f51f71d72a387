import { errorMessage } from '@bellows/files';
import type { Clock } from '@bellows/telemetry';
import type { Coordinator } from '../node/coordinator.ts';
import type { Journal } from './journal.ts';
import { PURGE_ALL, MAX_SELECTORS } from './purge-ids.ts';

const RETRY_INTERVAL = 250;

/** Makes purges: it records them for the cluster, and tells this node's workers. */
export class Purger {
  readonly #journal: Journal;
  readonly #node: Coordinator;
  readonly #clock: Clock;
  readonly #signal: AbortSignal;
  #unrecorded = new Set<string>();

  constructor(journal: Journal, node: Coordinator, clock: Clock, signal: AbortSignal) {
    this.#journal = journal;
    this.#node = node;
    this.#clock = clock;
    this.#signal = signal;
  }

  /** Resolves once this node obeys: to nothing, or to the reason that the journal does not have the purge yet. */
  async purge(ids: readonly string[]): Promise<string | undefined> {
    const at = this.#clock.now();
    const result = await this.#record(ids);
    await this.#node.announce({ kind: 'purge', ids, at, isRecorded: result === true });
    return typeof result === 'string' ? result : undefined;
  }

  /** Purges URLs that an unsafe request has changed. Most were never stored, and those do not fill the journal. */
  async invalidate(urls: readonly string[]): Promise<void> {
    const mayBeStored = async (url: string): Promise<boolean> => this.#journal.noteChange(url);
    const answers = await Promise.all(urls.map((url) => mayBeStored(url).catch(() => true)));
    if (answers.includes(true)) await this.purge(urls.filter((_, index) => answers[index]));
  }

  /** Call it before storing a response whose fetch began `elapsed` milliseconds ago. */
  async claim(urls: readonly string[], elapsed: number): Promise<'unchanged' | 'changed' | 'unknown'> {
    try {
      const ages = await Promise.all(urls.map(async (url) => this.#journal.noteStored(url)));
      return ages.some((age) => age < elapsed) ? 'changed' : 'unchanged';
    } catch {
      return 'unknown';
    }
  }

  async #record(ids: readonly string[]): Promise<boolean | string> {
    try {
      return await this.#journal.append(ids);
    } catch (error) {
      if (this.#unrecorded.size === 0 && !this.#signal.aborted)
        setTimeout(() => this.#retry(), RETRY_INTERVAL).unref();
      for (const id of ids) this.#unrecorded.add(id);
      if (this.#unrecorded.size > 2 * MAX_SELECTORS) this.#unrecorded = new Set([PURGE_ALL]);
      return errorMessage(error);
    }
  }

  #retry(): void {
    const ids = [...this.#unrecorded];
    this.#unrecorded.clear();
    if (ids.length > 0) void this.#record(ids);
  }
}
