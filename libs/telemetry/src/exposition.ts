import { BUCKETS } from './metric.ts';
import { METRIC_DEFINITIONS, type MetricDefinition } from './metrics.ts';
import type { Snapshot } from './totals.ts';

interface Value {
  metricName?: string;
  labels: Record<string, string>;
  value: number;
}

function valuesOf(metric: MetricDefinition, snapshot: Snapshot): Value[] {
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

/** One metric in the form that a prom-client registry collects. */
export interface Collector {
  name: string;
  type: string;
  get(): Promise<object>;
  reset(): void;
}

/** prom-client is used only for formatting: its own metrics cannot merge another process's buckets. */
export function createCollectors(snapshot: () => Promise<Snapshot> | Snapshot): Collector[] {
  return METRIC_DEFINITIONS.map((metric) => ({
    name: metric.name,
    type: metric.type,
    // An OpenMetrics registry takes `_total` off the collector's name.
    async get() {
      const { help, type, merge } = metric;
      const aggregator = merge === Math.max ? 'max' : merge === Math.min ? 'min' : 'sum';
      return { name: this.name, help, type, aggregator, values: valuesOf(metric, await snapshot()) };
    },
    reset() {},
  }));
}
