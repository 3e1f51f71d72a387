// The admin port: health checks, metrics, statistics and the API.
export { DEFAULT_ADMIN_PORT, startAdmin, type AdminPort } from './admin.ts';
export type { Reloaded } from './api.ts';
export type { UpstreamControls } from './upstreams.ts';
export { StatsCollector, type StatsSources } from './stats-collector.ts';
