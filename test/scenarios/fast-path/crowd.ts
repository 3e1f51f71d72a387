// Makes a worker release the parsers of idle connections at once, and notes which it has released.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { folder } from '../../support/folder.ts';
import { wireClient } from '../../support/wire.ts';

/** Parsers are released only while a worker has this many connections. */
export const CROWD = 1000;

export async function crowd(port) {
  const clients = [];
  while (clients.length < CROWD) {
    clients.push(wireClient(port));
    await clients.at(-1).ask('HEAD / HTTP/1.1\r\nHost: site.test\r\n\r\n');
  }
  return clients;
}

/** `ports` gives the client's port for each release so far. */
export function eagerRelease() {
  const dir = folder({
    ports: '',
    'preload.mjs': `import { appendFileSync } from 'node:fs';
      import { Server } from 'node:http';
      const [{ setInterval }, { emit }] = [globalThis, Server.prototype];
      globalThis.setInterval = (work, time) => setInterval(work, String(work).includes('hasTimedOut') ? 1 : time);
      Server.prototype.emit = function (event, ...args) {
        if (event === 'upgrade' && !args[0].url) appendFileSync(new URL('ports', import.meta.url), args[1].remotePort + ' ');
        return emit.call(this, event, ...args);
      };`,
  });
  return {
    preload: pathToFileURL(join(dir, 'preload.mjs')).href,
    ports: () => readFileSync(join(dir, 'ports'), 'utf8').split(' ').slice(0, -1).map(Number),
  };
}
