// Compressing an application's pages, against nginx's gzip 6 and Caddy's zstd, and caching them, against nginx and Varnish.
import { join } from 'node:path';
import { folder } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { BROWSER_HEADERS } from './browser.ts';
import { samples } from './content.ts';
import { inTurn, ON_LOAD_CORE, wrk } from './load.ts';
import { race, ratioOf } from './race.ts';
import { checkTarget, summary } from './report.ts';
import { sampleOf } from './sample.ts';
import { bellows, caddy, nginxCache, nginxProxy, peer, stopAll, varnish } from './servers.ts';

const NGINX_GZIP = 'gzip on; gzip_comp_level 6; gzip_vary on;';
/** With 32 connections this is about 640 requests a second, which each of the servers can keep up with. */
const PAUSE = 50;

const compressors = async (port) => [
  await bellows(undefined, { args: ['--upstream', `http://127.0.0.1:${port}`] }),
  await nginxProxy('nginx', port, NGINX_GZIP),
  await caddy('Caddy', `encode zstd\nreverse_proxy 127.0.0.1:${port}`),
];

const caches = async (port) => [
  await bellows(undefined, { args: ['--upstream', `http://127.0.0.1:${port}`, '--proxy-cache'] }),
  await nginxCache('nginx', port, NGINX_GZIP),
  await varnish('Varnish', port),
];

async function compare(title, path, options, serversFor = compressors) {
  const [files, port] = [samples(), await freePort()];
  const command = [process.execPath, join(import.meta.dirname, 'apps/application.ts'), port, folder(files)];
  const application = await peer('the application', port, [...ON_LOAD_CORE, ...command]);
  const servers = await serversFor(port);
  const script = inTurn([path], options);
  // A paced load alone would take minutes to get Node's code compiled.
  for (const server of servers) await wrk(server.port, inTurn([path], { ...options, pause: 0 }), 5);
  const { Bellows, ...peers } = await race(title, servers, {
    load: (server, seconds) => wrk(server.port, script, seconds),
    sample: sampleOf(path, (body) => body.subarray(0, -12).equals(files['page.html'])),
  });
  summary.push({ title, Bellows, peers });
  await stopAll([...servers, application]);
  return (name, field) => ratioOf(Bellows, peers[name], field);
}

export const PROXY_CASES = {
  async differing() {
    const against = await compare('a proxied page that always differs', '/different/page.html');
    checkTarget('rate against Caddy', against('Caddy'), { atLeast: 1 });
    checkTarget('p99 against Caddy', against('Caddy', 'p99'), { atMost: 1 });
  },
  async paced() {
    const against = await compare('the same, with CPU to spare', '/different/page.html', { pause: PAUSE });
    checkTarget('p99 against Caddy', against('Caddy', 'p99'), { atMost: 1 });
    checkTarget('bytes against nginx', against('nginx', 'bytes'), { atMost: 1 });
  },
  async repeated() {
    // Without a cookie the page is shareable, and gets the best level.
    const against = await compare('a proxied page that repeats', '/same/page.html', {
      headersFor: () => BROWSER_HEADERS,
    });
    checkTarget('rate against nginx', against('nginx'), { atLeast: 2.5 });
  },
  async cached() {
    const against = await compare('a cached page', '/fresh/page.html', undefined, caches);
    checkTarget('rate against the faster peer', Math.min(against('nginx'), against('Varnish')), {
      atLeast: 1.2,
    });
    checkTarget('bytes against Varnish', against('Varnish', 'bytes'), { atMost: 0.85 });
  },
};
