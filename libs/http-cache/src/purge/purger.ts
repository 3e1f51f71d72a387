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

  async #record(ids: readonly string[]): Promise<boolean | string> {
    try {
      return await this.#journal.append(ids);
    } catch (error) {
      if (this.#unrecorded.size === 0 && !this.#signal.aborted)
        setTimeout(() => this.#retry(), RETRY_INTERVAL).unref();
      for (const id of ids) this.#unrecorded.add(id);
      if (this.#unrecorded.size > MAX_SELECTORS) this.#unrecorded = new Set([PURGE_ALL]);
      return errorMessage(error);
    }
  }

  #retry(): void {
    const ids = [...this.#unrecorded];
    this.#unrecorded.clear();
    if (ids.length > 0) void this.#record(ids);
  }
}
