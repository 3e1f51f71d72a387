// An engine behind a real listener, in the test's own process.
import { join } from 'node:path';
import { loadApacheReader } from '@bellows/apache';
import { Engine, loadSiteOptions } from '@bellows/engine';
import { listenOnAll } from '@bellows/transport';
import { request } from './client.ts';
import { closeEngines, servicesFor } from './engine.ts';
import { folder } from './folder.ts';
import { configWith } from './in-process.ts';

const readApacheFile = await loadApacheReader();
const live = [];

/** For `afterEach`. */
export async function stopListening() {
  await Promise.all(live.splice(0).map((listener) => listener.drain(0)));
  await closeEngines();
}

/** The settings and the notices for the text of an Apache file. */
export function fromApache(text, files = {}) {
  const notices = [];
  const path = join(folder({ ...files, 'httpd.conf': text }), 'httpd.conf');
  return { settings: readApacheFile(path, {}, (line) => notices.push(line)).values, notices };
}

export async function listening(settings, dependencies) {
  const config = configWith({ port: 0, ...settings });
  const services = servicesFor(config, dependencies);
  const listeners = await listenOnAll(
    config,
    new Engine(config, services, await loadSiteOptions(config, services.telemetry.log)),
    services.telemetry.log,
  );
  live.push(...listeners);
  const port = (config.port = listeners[0].port);
  return { port, services, telemetry: services.telemetry, get: (...given) => request(port, ...given) };
}
