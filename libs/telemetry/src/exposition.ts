import { Registry, type Metric as Collector } from 'prom-client';
import { BUCKETS, type Metric } from './metric.ts';
import { metrics } from './metrics.ts';
import type { Snapshot } from './totals.ts';

export const EXPOSITION_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

interface Value {
  metricName?: string;
  labels: Record<string, string>;
  value: number;
}

function valuesOf(metric: Metric, snapshot: Snapshot): Value[] {
  const { name, labelNames, known, type } = metric;
  const samples = snapshot.samplesOf(metric);
  const valueAt = new Map(samples.map(([, labels, value]) => [labels.join('\n'), value]));
  const always = labelNames.length === 0 ? [[]] : known.map((label) => [label]);
  const all = [...always, ...samples.map(([, labels]) => labels.slice(0, labelNames.length))];

  return [...new Map(all.map((values) => [values.join('\n'), values])).values()].flatMap(
    (values): Value[] => {
      const labels = Object.fromEntries(labelNames.map((label, index) => [label, values[index] ?? '']));
      const at = (...more: string[]): number => valueAt.get([...values, ...more].join('\n')) ?? 0;
      if (type !== 'histogram') return [{ labels, value: at() }];
      let count = 0;
      const buckets = BUCKETS.map((bound) => ({
        metricName: `${name}_bucket`,
        labels: { ...labels, le: bound === Infinity ? '+Inf' : String(bound) },
        value: (count += at(String(bound))),
      }));
      return [
        ...buckets,
        { metricName: `${name}_sum`, labels, value: at('sum') },
        { metricName: `${name}_count`, labels, value: count },
      ];
    },
  );
}

/** Prometheus's text format. prom-client only writes it: its own metrics cannot take in another process's buckets. */
export function expose(snapshot: Snapshot): Promise<string> {
  const registry = new Registry();
  for (const metric of Object.values(metrics)) {
    const { name, help, type } = metric;
    registry.registerMetric({
      name,
      get: () => ({ name, help, type, values: valuesOf(metric, snapshot) }),
    } as unknown as Collector);
  }
  return registry.metrics();
}
