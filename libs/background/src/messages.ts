import type { BodyWork, DeltaWork, FileWork, PageWork, RetainWork } from '@bellows/cache';
import type { FailedJob, Member } from '@bellows/telemetry';

/** An engine's cache misses and hits since its last batch. */
export interface WorkBatch {
  type: 'work';
  files: FileWork[];
  bodies: BodyWork[];
  deltas: DeltaWork[];
  pages: PageWork[];
  retained: RetainWork[];
  /** Whether the sender's load guard is engaged. */
  busy: boolean;
  /** Keys, least recently used first. */
  used: string[];
  /** Keys that were found in a shared tier. */
  fetched: string[];
}

/** Whether the batch asks for anything to be built. */
export function hasWork({ files, bodies, deltas, pages, retained }: WorkBatch): boolean {
  return [files, bodies, deltas, pages, retained].some((list) => list.length > 0);
}

/** What the other nodes and workers have reported. `members` is null without Redis. */
export interface ClusterStatus {
  members: Member[] | null;
  failures: FailedJob[];
}
