import { createCollectors, type Snapshot } from '@bellows/telemetry';
import type { Metric } from 'prom-client';
// The package's index would load about a hundred more files into the primary.
import Registry from 'prom-client/lib/registry.js';

export const EXPOSITION_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

/** A snapshot in Prometheus's text format. */
export function expose(snapshot: Snapshot): Promise<string> {
  const registry = new Registry();
  for (const collector of createCollectors(() => snapshot))
    registry.registerMetric(collector as unknown as Metric);
  return registry.metrics();
}
