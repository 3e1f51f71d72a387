// A site's routes without an engine around them.
import { Router, UpstreamRegistry } from '@bellows/proxy';
import { configWith, fakeClock, recordingTelemetry } from './in-process.ts';

const live = new Set();

/** For `afterEach`. */
export function closeRouters() {
  for (const lifetime of live) lifetime.abort();
  live.clear();
}

/** An upstream is not connected to until it is sent a request or has a health check. */
export function routerWith(settings) {
  const [config, clock, telemetry] = [configWith(settings), fakeClock(), recordingTelemetry()];
  const lifetime = new AbortController();
  live.add(lifetime);
  const router = new Router(config, {
    telemetry,
    clock,
    signal: lifetime.signal,
    upstreams: new UpstreamRegistry(),
  });
  return { router, config, clock, telemetry };
}
