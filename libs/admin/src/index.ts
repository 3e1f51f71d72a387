// The admin port: health checks, metrics, statistics and the API.
export { DEFAULT_ADMIN_PORT, startAdmin } from './admin.ts';
export { StatsCollector } from './stats-collector.ts';
