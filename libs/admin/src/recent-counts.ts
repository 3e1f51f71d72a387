import { Snapshot } from '@bellows/telemetry';

const WINDOW = 60_000;
/** The same as in the alert rules. */
const FAILING_SHARE = 0.05;
/** Fewer failures than this count only if nothing has succeeded. */
const MIN_FAILURES = 3;
/** A fault has ended when no more than this share of the latest requests has failed. */
const RECOVERY = { requests: 100, share: 0.01 };

/** The increases of the counters in the last minute. */
export interface Recent {
  readonly total: Snapshot;
  /** The latest comes first. */
  readonly intervals: readonly Snapshot[];
}

export interface FailureCount {
  total: number;
  failed: number;
}

/** A sliding window of one minute over the counters. */
export class RecentCounts {
  #intervals: { increase: Snapshot; endedAt: number }[] = [];

  add(increase: Snapshot, endedAt: number): void {
    this.#intervals = [{ increase, endedAt }, ...this.#within(endedAt)];
  }

  /** `open` is the increase since the latest interval ended. */
  read(open: Snapshot, at: number): Recent {
    const intervals = [open, ...this.#within(at).map(({ increase }) => increase)];
    const total = new Snapshot();
    for (const interval of intervals) for (const sample of interval) total.add(sample);
    return { total, intervals };
  }

  #within(at: number): { increase: Snapshot; endedAt: number }[] {
    return this.#intervals.filter(({ endedAt }) => at - endedAt < WINDOW);
  }
}

/** Whether many requests failed in the last minute, and the latest ones do not show a recovery. */
export function isFailing(recent: Recent, count: (increase: Snapshot) => FailureCount): boolean {
  const { total, failed } = count(recent.total);
  if (failed <= FAILING_SHARE * total || failed < Math.min(MIN_FAILURES, total)) return false;
  const latest = { total: 0, failed: 0 };
  for (const interval of recent.intervals) {
    const counted = count(interval);
    latest.total += counted.total;
    latest.failed += counted.failed;
    if (latest.total >= RECOVERY.requests) break;
  }
  return latest.failed > RECOVERY.share * latest.total;
}
