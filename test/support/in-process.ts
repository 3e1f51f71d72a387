// What a unit test gives a lib in place of a running server: settings, a request, a clock and telemetry.
import { configFromObject } from '@bellows/config';
import { internalRequest } from '@bellows/http';
import { Telemetry } from '@bellows/telemetry';
import { folder } from './folder.ts';

/** A whole `Config`, with a cache folder of its own. */
export const configWith = (settings = {}) =>
  configFromObject(
    { ...settings, cache: { ...settings.cache, dir: settings.cache?.dir ?? folder() } },
    'test',
    false,
  ).config;

/** A GET from 127.0.0.1, unless `parts` say otherwise. */
export const requestFor = (target = '/', headers = {}, parts = {}) =>
  internalRequest({
    target,
    headers: { host: 'site.test', ...headers },
    connection: { remoteAddress: '127.0.0.1', localPort: 8080 },
    ...parts,
  });

/** A `Clock` that moves only by `advance`. */
export function fakeClock(start = Date.UTC(2030, 0, 1)) {
  let elapsed = 0;
  return { now: () => start + elapsed, monotonic: () => 1 + elapsed, advance: (ms) => void (elapsed += ms) };
}

/** A `Telemetry` that keeps its log records in `logged`. */
export function recordingTelemetry() {
  const logged = [];
  return Object.assign(new Telemetry((record) => logged.push(record)), { logged });
}

/** The error that the promise rejects with. */
export const rejectionOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('Expected a rejection')),
    (error) => error,
  );
