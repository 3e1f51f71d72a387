// The job format that nodes and workers share in Redis. A job's id is its variant's key, which deduplicates it across
// the cluster.
import { variantKey } from '@bellows/cache';
import { isCoding } from '@bellows/config';
import type { Job, Priority } from '../job.ts';

/** The queue's name is its format version, so a worker never receives a job in a later format. */
export const QUEUE_NAME = 'v1';

/** BullMQ takes the lower number first. */
export const PRIORITIES: Record<Priority, number> = { requested: 1, warm: 2 };

/** How long a failed job is kept. Meanwhile it is listed, and blocks a retry of its variant. */
export const FAILED_TTL = 86_400_000;
export const FAILED_KEPT = 1000;

export function jobData({ hash, size, coding, level, dictionary }: Job): Job {
  return { hash, size, coding, level, dictionary };
}

/** Undefined when the data is malformed, or does not describe the variant that the id names. */
export function readJob(id: string | undefined, data: unknown): Job | undefined {
  const { hash, size, coding, level, dictionary } = (data ?? {}) as Partial<Job>;
  if (typeof hash !== 'string' || !/^[0-9a-f]{64}$/.test(hash) || !isCoding(coding)) return undefined;
  if (!isCount(size, Infinity) || !isCount(level, 22)) return undefined;
  return id === variantKey(hash, coding, level, dictionary)
    ? { hash, size, coding, level, dictionary }
    : undefined;
}

function isCount(value: unknown, most: number): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) <= most;
}
