import type { MaybePromise } from '@bellows/http';

/** A place in a journal. A journal that was lost starts again with another epoch, which purges everything. */
export interface Position {
  readonly epoch: string;
  readonly stamp: number;
}

/** Where no journal has been read, or none can be made. */
export const NOWHERE: Position = { epoch: '', stamp: 0 };

export interface JournalPage {
  readonly epoch: string;
  /** In the order of their stamps. If the epoch is not the reader's, they are from the start. */
  readonly purges: readonly (readonly [id: string, stamp: number])[];
  readonly isLast: boolean;
}

/**
 * The purges that all workers obey. Stored responses are not searched and removed: each is checked against the
 * purges that came after its request. That covers every tier, every node's copy, and a fetch that is under way.
 *
 * Beside them it has two tables, indexed by a hash of the URL, which spare it most unsafe requests. Of a `noteStored`
 * and a `noteChange` for one URL, the later always sees the earlier. A collision costs a needless purge or miss.
 */
export interface Journal {
  /** It starts the journal if there is none. */
  read(after: Position): MaybePromise<JournalPage>;
  /** False if there is no journal, and so no response that one vouches for. */
  append(ids: readonly string[]): MaybePromise<boolean>;
  /** Marks a URL as stored. Returns the milliseconds since `noteChange` last found it unmarked, or Infinity. */
  noteStored(url: string): MaybePromise<number>;
  /** Whether the URL may be marked. If it is not, the time is noted, for a fetch that is under way. */
  noteChange(url: string): MaybePromise<boolean>;
}
