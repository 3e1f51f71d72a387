import type { PinnedKeys } from '@bellows/cache';
import type { Preset } from '@bellows/codec';

/** A variant to build. It identifies its source by hash, so it is valid on every machine. */
export interface Job extends Preset {
  readonly hash: string;
  readonly size: number;
  /** For a delta, the dictionary's hash. The dictionary's bytes are always appended to the source's. */
  readonly dictionary?: string | undefined;
}

/** A job on the node that has its source. */
export interface Task extends Job {
  readonly key: string;
  /** The content, or the path where it was seen. A file is checked against `hash` when it is read. */
  readonly source: string | Buffer;
  /** Set for warm-up, which must not evict the rest of the site to make room for this. */
  readonly pinned?: PinnedKeys | undefined;
}

export function inputSize({ source, size }: Task): number {
  return typeof source === 'string' ? size : source.length;
}

export type Priority = 'requested' | 'warm';

export const RESULTS = {
  built: 'Compressed and stored.',
  adopted: 'A precompressed `.br`, `.gz` or `.zst` file was verified and stored.',
  present: 'Already stored.',
  changed: 'The file changed or was removed before it was read.',
  full: "The cache is full, and warm-up does not evict the site's own variants.",
  'too-large': 'The variant is larger than the whole cache.',
  unwritable: 'The cache cannot be written.',
  deferred: 'The variant keeps being evicted, or keeps failing, so its job is backing off.',
  refused: 'The queue is full, or this node takes no jobs.',
  unshared: 'The job could not be done through Redis, and this node takes no jobs.',
  expired: 'The source had expired from Redis. A node that still wants the variant sends it again.',
  malformed: 'A job or its source in Redis was damaged, and was dropped.',
  failed: 'Any other error. A shared job counts once for each attempt.',
} as const;

export interface JobResult {
  readonly status: keyof typeof RESULTS;
  /** The stored variant's size; 0 when compression gains nothing. */
  readonly size?: number;
  readonly cause?: string;
}

export function isStored({ status }: JobResult): boolean {
  return status === 'built' || status === 'adopted' || status === 'present';
}

/** Runs tasks, requested ones before warm-up. Callers add each key once at a time. */
export interface Queue {
  /** Resolves when the task has ended. Warm-up tasks are never refused, since warm-up limits its own concurrency. */
  add(task: Task, priority: Priority): Promise<JobResult>;
  /** Raises a waiting warm-up task to `requested` priority. */
  promote(key: string): void;
  counts(): { waiting: number; active: number };
}
