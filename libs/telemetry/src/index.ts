// The logger, the metrics and the clock that an engine is given, and the list of outcomes.
export { AccessLog } from './access-log.ts';
export {
  CACHE_RESULTS,
  NOT_STORED,
  type CacheResult,
  type NotStoredReason,
  type PrivateReason,
} from './cache-results.ts';
export { SYSTEM_CLOCK, type Clock } from './clock.ts';
export { createCollectors } from './exposition.ts';
export { logOutput } from './log-output.ts';
export { Logger, type LogRecord } from './log.ts';
export { BUCKETS } from './metric.ts';
export { METRIC_DEFINITIONS, type Metrics } from './metrics.ts';
export { openAccessLog } from './open-access-log.ts';
export { OUTCOMES, REASONS, type Outcome, type Reason } from './outcomes.ts';
export { printable } from './printable.ts';
export type {
  FailedJob,
  Latency,
  Member,
  Point,
  Problem,
  Statistics,
  Tally,
  UpstreamStatistics,
} from './statistics.ts';
export { Telemetry, type MetricsReport } from './telemetry.ts';
export { createPathLists, type PathLists, type PathTotal } from './top-paths.ts';
export { Snapshot, Totals } from './totals.ts';
