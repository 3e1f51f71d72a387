import { createCollectors, type Snapshot } from '@bellows/telemetry';
import { Registry, type Metric } from 'prom-client';

export const EXPOSITION_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

/** A snapshot in Prometheus's text format. */
export function expose(snapshot: Snapshot): Promise<string> {
  const registry = new Registry();
  for (const collector of createCollectors(() => snapshot))
    registry.registerMetric(collector as unknown as Metric);
  return registry.metrics();
}
