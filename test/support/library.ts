// The built library, and host applications for it in this process.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Registry } from 'prom-client';
import { sumOf } from './bellows.ts';
import { open, request } from './client.ts';
import { folder } from './folder.ts';

export const library = (entry) => import(`../../dist/${entry}.js`);

const closers = [];

/** For `afterEach`. */
export const stopHosts = () => Promise.all(closers.splice(0).map((close) => close()));

/** Has `stopHosts` close it. */
export function closing(thing) {
  closers.push(() => thing.close());
  return thing;
}

/** Options with an empty cache and a registry, and a reader of that registry. */
export function isolated() {
  const registry = new Registry();
  const metric = async (name, labels) => sumOf(await registry.metrics(), name, labels);
  return { options: { cache: { dir: folder() }, registry }, metric };
}

export function clientOf(port) {
  return {
    port,
    get: (path, headers, options) => request(port, path, headers, options),
    open: (path, headers, options) => open(port, path, headers, options),
  };
}

export async function host(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  closers.push(() => server.close().closeAllConnections());
  return clientOf(server.address().port);
}
