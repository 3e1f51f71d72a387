import { createCollectors, Snapshot } from '@bellows/telemetry';
import type { MetricsRegistry } from '../options/common.ts';

/** Kept on the collectors, so that the ES module and the CommonJS build find the same list. */
const SOURCES = Symbol.for('bellows.metricSources');

type Source = () => Promise<Snapshot>;

/** Adds a source of metrics to a registry. Several runtimes in one registry are summed. */
export function registerMetrics(registry: MetricsRegistry, source: Source): void {
  const registered = registry.getSingleMetric('bellows_cache_bytes') as { [SOURCES]?: Source[] } | undefined;
  if (registered?.[SOURCES]) return void registered[SOURCES].push(source);

  const sources = [source];
  // A scrape asks every collector at once, and they share one snapshot.
  let scrape: Promise<Snapshot> | undefined;
  const snapshot = (): Promise<Snapshot> => (scrape ??= sum(sources).finally(() => (scrape = undefined)));
  for (const collector of createCollectors(snapshot))
    if (!PROCESS_METRICS.includes(collector.name))
      registry.registerMetric(Object.assign(collector, { [SOURCES]: sources }) as never);
}

/** These describe a process of Bellows' own. */
const PROCESS_METRICS = ['bellows_resident_memory_bytes', 'bellows_reloads_total', 'bellows_build_info'];

async function sum(sources: readonly Source[]): Promise<Snapshot> {
  const total = new Snapshot();
  for (const snapshot of await Promise.all(sources.map((take) => take())))
    for (const sample of snapshot) total.add(sample);
  return total;
}
