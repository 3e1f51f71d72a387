import type { Spare } from '@bellows/cache/disk/ledger';
import type { Recipe } from '@bellows/codec/codings';

/** A variant to build. It names content, so it means the same on every machine. */
export interface Job extends Recipe {
  readonly hash: string;
  readonly size: number;
}

/** A job on the node that has its source. */
export interface Task extends Job {
  readonly key: string;
  /** Where the content was seen. The bytes are checked against `hash` when they are read. */
  readonly path: string;
  /** Set for warm-up, which must not evict the rest of the site to make room for this. */
  readonly spare?: Spare | undefined;
}

export type Priority = 'requested' | 'warm';

export const RESULTS = {
  built: 'Compressed and stored.',
  adopted: "A build's own `.br`, `.gz` or `.zst` file was verified and stored.",
  present: 'Already stored.',
  changed: 'The file changed or went before it was read.',
  full: 'Warm-up found no room, short of evicting the rest of the site.',
  'too-large': 'The variant is larger than the whole cache.',
  unwritable: 'The cache cannot be written.',
  deferred: 'The variant keeps being evicted, or keeps failing, and must wait.',
  refused: 'The queue is full, or this node takes no jobs.',
  failed: 'Anything else.',
} as const;

export interface Result {
  readonly status: keyof typeof RESULTS;
  /** Of the variant, once it is stored; 0 when compression gains nothing. */
  readonly size?: number;
  readonly cause?: string;
}

export function isStored({ status }: Result): boolean {
  return status === 'built' || status === 'adopted' || status === 'present';
}
