import type { Metrics, Snapshot } from '@bellows/telemetry';
import type { FailureCount } from './recent-counts.ts';

/** Responses by class, such as `5xx`. */
export function statusClasses(counts: Snapshot, metrics: Metrics): Record<string, number> {
  const classes: Record<string, number> = {};
  for (const [status, count] of Object.entries(counts.by(metrics.requests, 'status'))) {
    const name = `${status[0]}xx`;
    classes[name] = (classes[name] ?? 0) + count;
  }
  return classes;
}

export const responseCounts = (counts: Snapshot, metrics: Metrics): FailureCount => ({
  total: counts.sum(metrics.requests),
  failed: statusClasses(counts, metrics)['5xx'] ?? 0,
});
