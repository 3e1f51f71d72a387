import { Counter, Gauge, Registry } from 'prom-client';
import { metrics, type Sample } from './metrics.ts';

/**
 * The node's metrics. Counters add up the increases that processes report, so they never fall when
 * one restarts. Gauges are the sum of each live process's latest report.
 */
export class Totals {
  readonly #registry = new Registry();
  readonly #counters = new Map<string, Counter>();
  readonly #gauges = new Map<string, Gauge>();
  readonly #latest = new Map<unknown, Sample[]>();

  constructor() {
    for (const { type, name, help, labelNames } of Object.values(metrics)) {
      const options = { name, help, labelNames, registers: [this.#registry] };
      if (type === 'counter') this.#counters.set(name, new Counter(options));
      else this.#gauges.set(name, new Gauge(options));
    }
  }

  get contentType(): string {
    return this.#registry.contentType;
  }

  add(process: unknown, samples: Sample[]): void {
    for (const [name, labels, value] of samples)
      this.#counters
        .get(name)
        ?.labels(...labels)
        .inc(value);
    this.#latest.set(process, samples);
  }

  forget(process: unknown): void {
    this.#latest.delete(process);
  }

  render(): Promise<string> {
    for (const gauge of this.#gauges.values()) gauge.reset();
    for (const { name, known } of Object.values(metrics)) {
      for (const label of known) (this.#counters.get(name) ?? this.#gauges.get(name))?.labels(label).inc(0);
    }
    const merged = new Map<string, Sample>();
    for (const [name, labels, value] of [...this.#latest.values()].flat()) {
      const id = [name, ...labels].join('\n');
      const earlier = merged.get(id)?.[2];
      const metric = Object.values(metrics).find((each) => each.name === name);
      merged.set(id, [name, labels, earlier === undefined || !metric ? value : metric.merge(earlier, value)]);
    }
    for (const [name, labels, value] of merged.values())
      this.#gauges
        .get(name)
        ?.labels(...labels)
        .set(value);
    return this.#registry.metrics();
  }
}
