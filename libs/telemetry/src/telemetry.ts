import { Logger, type LogSink } from './log.ts';
import type { Sample } from './metric.ts';
import { createMetrics } from './metrics.ts';
import { createPathLists, type PathTotal } from './top-paths.ts';

/** What one process or thread has counted since its last report. */
export interface MetricsReport {
  type: 'report';
  samples: Sample[];
  savers: PathTotal[];
  misses: PathTotal[];
  errors: PathTotal[];
}

/** Where one engine or background service writes its logs and metrics. Metrics are never read back to make a decision. */
export class Telemetry {
  readonly log: Logger;
  readonly metrics = createMetrics();
  readonly topPaths = createPathLists();
  readonly #samplers: (() => void)[] = [];

  constructor(sink?: LogSink) {
    this.log = new Logger(sink);
  }

  /** Registers a function that sets gauges before each report. */
  beforeReport(sampler: () => void): void {
    this.#samplers.push(sampler);
  }

  /** Includes the process's memory in each report. Only one instance in a process may do so, since reports are summed. */
  reportMemory(): this {
    this.beforeReport(() => (this.metrics.memory.of().value = process.memoryUsage.rss()));
    return this;
  }

  /** Returns the gauges, and the counters' increases since the last call. */
  takeReport(): MetricsReport {
    for (const sampler of this.#samplers) sampler();
    return {
      type: 'report',
      samples: Object.values(this.metrics).flatMap((metric) => [...metric.take()]),
      savers: this.topPaths.savers.take(),
      misses: this.topPaths.misses.take(),
      errors: this.topPaths.errors.take(),
    };
  }
}
