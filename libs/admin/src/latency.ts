import { BUCKETS, type Latency, type Metrics, type Snapshot } from '@bellows/telemetry';

const SOURCES = ['file', 'upstream', 'none'] as const;

/** Interpolates within a bucket, as Prometheus's `histogram_quantile` does. `counts` is not cumulative. */
function valueAtRank(counts: readonly number[], rank: number): number {
  let [lower, below] = [0, 0];
  for (const [index, upper] of BUCKETS.slice(0, -1).entries()) {
    const count = counts[index] ?? 0;
    if (below + count >= rank) return lower + ((upper - lower) * (rank - below)) / count;
    [lower, below] = [upper, below + count];
  }
  return lower;
}

/** The percentiles of each source that had a response. */
export function latencies(increase: Snapshot, metrics: Metrics): Latency[] {
  return SOURCES.flatMap((source) => {
    const counts = BUCKETS.map((bound) => increase.get(metrics.latency, source, String(bound)) ?? 0);
    const requests = counts.reduce((sum, count) => sum + count);
    const at = (quantile: number): number => valueAtRank(counts, quantile * requests);
    return requests === 0 ? [] : [{ source, requests, p50: at(0.5), p95: at(0.95), p99: at(0.99) }];
  });
}
