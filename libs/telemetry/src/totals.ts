import type { Sample } from './metric.ts';
import { METRIC_DEFINITIONS, type MetricDefinition } from './metrics.ts';

const BY_NAME = new Map(METRIC_DEFINITIONS.map((metric) => [metric.name, metric]));

/** The values of all metrics at one moment. */
export class Snapshot {
  readonly #series = new Map<string, Map<string, Sample>>();

  add([name, labels, value]: Sample): void {
    const all = this.#series.get(name) ?? new Map<string, Sample>();
    const id = labels.join('\n');
    const earlier = all.get(id)?.[2];
    all.set(id, [
      name,
      labels,
      earlier === undefined ? value : (BY_NAME.get(name)?.merge(earlier, value) ?? value),
    ]);
    this.#series.set(name, all);
  }

  *[Symbol.iterator](): Generator<Sample> {
    for (const all of this.#series.values()) yield* all.values();
  }

  samplesOf(metric: MetricDefinition): Sample[] {
    return [...(this.#series.get(metric.name)?.values() ?? [])];
  }

  sum(metric: MetricDefinition): number {
    return this.samplesOf(metric).reduce((sum, [, , value]) => sum + value, 0);
  }

  /** The value of one series, or undefined if no process has reported it. */
  get(metric: MetricDefinition, ...labels: string[]): number | undefined {
    return this.#series.get(metric.name)?.get(labels.join('\n'))?.[2];
  }

  /** Sums for each value of one label. */
  by(metric: MetricDefinition, label: string): Record<string, number> {
    const sums: Record<string, number> = {};
    for (const [, labels, value] of this.samplesOf(metric)) {
      const name = labels[metric.labelNames.indexOf(label)] ?? '';
      sums[name] = (sums[name] ?? 0) + value;
    }
    return sums;
  }

  /** The same gauges, and counters that start from `earlier`. */
  since(earlier: Snapshot): Snapshot {
    const difference = new Snapshot();
    for (const sample of this) difference.add(sample);
    for (const [name, labels, value] of earlier)
      if (BY_NAME.get(name)?.type !== 'gauge') difference.add([name, labels, -value]);
    return difference;
  }

  /** Only the counters that have risen since `earlier`, so that it is empty for an idle node. */
  increaseSince(earlier: Snapshot): Snapshot {
    const increase = new Snapshot();
    for (const [name, labels, value] of this) {
      const metric = BY_NAME.get(name);
      if (!metric || metric.type === 'gauge') continue;
      const rise = value - (earlier.get(metric, ...labels) ?? 0);
      if (rise > 0) increase.add([name, labels, rise]);
    }
    return increase;
  }
}

/**
 * The node's metrics. Counters add up the increases that processes report, so they never fall when
 * one restarts. Gauges come from each live process's latest report.
 */
export class Totals {
  readonly #counts = new Snapshot();
  readonly #gauges = new Map<unknown, Sample[]>();

  add(process: unknown, samples: Sample[]): void {
    const isGauge = ([name]: Sample): boolean => BY_NAME.get(name)?.type === 'gauge';
    for (const sample of samples) if (!isGauge(sample)) this.#counts.add(sample);
    this.#gauges.set(process, samples.filter(isGauge));
  }

  forget(process: unknown, only?: string): void {
    if (only === undefined) this.#gauges.delete(process);
    else this.#gauges.set(process, this.#gauges.get(process)?.filter(([name]) => name !== only) ?? []);
  }

  snapshot(): Snapshot {
    const snapshot = new Snapshot();
    for (const samples of [this.#counts, ...this.#gauges.values()])
      for (const sample of samples) snapshot.add(sample);
    return snapshot;
  }
}
