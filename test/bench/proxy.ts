import { join } from 'node:path';
import { folder } from '../support/folder.ts';
import { freePort } from '../support/processes.ts';
import { ON_LOAD_CORE, race } from './load.ts';
import { checkTarget, checkWorkerMemory } from './report.ts';
import { samples } from './samples.ts';
import { bellows, caddy, nginx, NGINX_GZIP, peer } from './servers.ts';

const TARGETS = {
  different: { 'page.html': 1.4, 'script.js': 2.5, bytes: 1.13 },
  same: { 'page.html': 2.5, 'script.js': 8, bytes: 1.08 },
};

export async function benchProxy() {
  const [files, port] = [samples(), await freePort()];
  const script = join(import.meta.dirname, 'peers/application.ts');
  const application = await peer('the application', port, [
    ...ON_LOAD_CORE,
    process.execPath,
    script,
    port,
    folder(files),
  ]);
  const ours = await bellows(undefined, { args: ['--upstream', `http://127.0.0.1:${port}`] });
  const theirs = await nginx(
    'nginx gzip 6',
    `${NGINX_GZIP} location / { proxy_pass http://app; proxy_http_version 1.1; proxy_set_header Connection ""; proxy_buffers 16 32k; }`,
    `upstream app { server 127.0.0.1:${port}; keepalive 64; keepalive_requests 100000000; }`,
  );
  const zstd = await caddy('Caddy zstd', `encode zstd\nreverse_proxy 127.0.0.1:${port}`);

  for (const [kind, targets] of Object.entries(TARGETS)) {
    for (const [name, source] of Object.entries(files)) {
      const isRight = (body) => body.subarray(0, -12).equals(source);
      const {
        Bellows,
        [theirs.name]: other,
        [zstd.name]: level,
      } = await race(`Proxy, ${kind} ${name}`, [ours, theirs, zstd], `/${kind}/${name}`, isRight);
      checkTarget('rate against nginx gzip 6', Bellows.rate / other.rate, { atLeast: targets[name] });
      if (kind === 'different')
        checkTarget("rate against Caddy's zstd", Bellows.rate / level.rate, { atLeast: 1 });
      checkTarget('bytes against nginx gzip 6', Bellows.bytes / other.bytes, { atMost: targets.bytes });
    }
  }
  checkWorkerMemory(ours, 'loaded');
  await Promise.all([ours, theirs, zstd, application].map((server) => server.stop()));
}
