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
 */
export interface Journal {
  /** It starts the journal if there is none. */
  read(after: Position): MaybePromise<JournalPage>;
  /** False if there is no journal, and so no response that one vouches for. */
  append(ids: readonly string[]): MaybePromise<boolean>;
}
