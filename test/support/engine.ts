// An engine in the test's own process, with no listener and no background.
import { buffer } from 'node:stream/consumers';
import { NO_BACKGROUND } from '@bellows/cache';
import { createServices, Engine, loadSiteOptions } from '@bellows/engine';
import { chunksOf, dropBody, isFileBody } from '@bellows/http';
import { configWith, recordingTelemetry, requestFor } from './in-process.ts';

const live = new Set();

/** For `afterEach`. */
export async function closeEngines() {
  await Promise.all([...live].map((services) => services.close()));
  live.clear();
}

export function servicesFor(config, dependencies = {}) {
  const telemetry = recordingTelemetry();
  const services = createServices(config, { telemetry, background: NO_BACKGROUND, ...dependencies });
  live.add(services);
  return services;
}

/** As `engineWith`, for settings whose code is loaded on demand. */
export async function loadedEngineWith(settings) {
  return engineWith(settings, {}, await loadSiteOptions(configWith(settings), recordingTelemetry().log));
}

/** Its `get` reads and records the reply as a transport does, and returns it with the body as `text`. */
export function engineWith(settings, dependencies = {}, options = {}) {
  const config = configWith(settings);
  const services = servicesFor(config, dependencies);
  const engine = new Engine(config, services, options);
  async function get(target, headers, parts) {
    const request = requestFor(target, headers, parts);
    const reply = await engine.handle(request);
    const { body = Buffer.alloc(0) } = reply;
    const bytes = Buffer.isBuffer(body) ? body : await buffer(isFileBody(body) ? chunksOf(body) : body);
    dropBody(reply);
    engine.record?.(request, reply, bytes.length);
    return { ...reply, request, bytes, text: String(bytes) };
  }
  return { engine, services, telemetry: services.telemetry, get };
}
