// The servers under test, each with one worker on the same core, and no access log.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { HTTP_HEAP } from '@bellows/server/primary/heap-flags';
import { COMMAND, serve } from '../support/bellows.ts';
import { request } from '../support/client.ts';
import { folder, write } from '../support/folder.ts';
import { freePort, launch } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { ON_SERVER_CORE } from './load.ts';

export async function bellows(root, { name = 'Bellows', ...options } = {}) {
  return Object.assign(await serve(root, { command: [...ON_SERVER_CORE, ...COMMAND], ...options }), { name });
}

export async function peer(name, port, [command, ...args]) {
  const { child, ended, output } = launch(command, args, {
    env: { ...process.env, NODE_ENV: 'production', HOME: folder(), XDG_CONFIG_HOME: '', XDG_DATA_HOME: '' },
  });
  await until(() => request(port, '/')).catch(() => {
    throw new Error(`${name} did not start: ${output.stderr}`);
  });
  return { name, port, pid: child.pid, stop: () => child.kill() && ended };
}

export async function nginx(name, directives, upstreams = '') {
  const [port, prefix] = [await freePort(), folder()];
  chmodSync(prefix, 0o755);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  write(prefix, {
    'nginx.conf': `daemon off; master_process off; pid pid; error_log stderr; events {}
      http {
        access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000; ${temporary.join(' ')}
        types { text/html html; text/javascript js; }
        ${upstreams}
        server { listen 127.0.0.1:${port}; ${directives} }
      }`,
  });
  return peer(name, port, [...ON_SERVER_CORE, 'nginx', '-p', prefix, '-e', 'stderr', '-c', 'nginx.conf']);
}

export const NGINX_GZIP = 'gzip on; gzip_comp_level 6; gzip_vary on; gzip_types text/javascript;';

/** Node's ceiling: one response's bytes from memory, with no look at the request. */
export async function bare({ raw, coding, headers }) {
  return nodePeer(
    'bare node:http',
    'bare.ts',
    join(folder({ body: raw }), 'body'),
    coding,
    headers['content-type'],
  );
}

export async function caddy(name, directives) {
  const port = await freePort();
  const dir = folder({
    Caddyfile: `{\nadmin off\nauto_https off\n}\n:${port} {\nbind 127.0.0.1\n${directives}\n}\n`,
  });
  return peer(name, port, [
    ...ON_SERVER_CORE,
    'caddy',
    'run',
    '--adapter',
    'caddyfile',
    '--config',
    join(dir, 'Caddyfile'),
  ]);
}

/** A script that takes its port and then `args`. It has the V8 flags of Bellows' workers. */
export async function scriptPeer(name, node, script, args) {
  const port = await freePort();
  return peer(name, port, [...ON_SERVER_CORE, node, ...HTTP_HEAP, script, port, ...args]);
}

/** One of the scripts in peers/. */
export function nodePeer(name, script, ...args) {
  return scriptPeer(name, process.execPath, join(import.meta.dirname, 'peers', script), args);
}

/** Debian's nginx has no Brotli of its own, so this sends the `.br` file without asking: less work than a module would do. */
export function nginxPrebuilt(root, name = 'nginx prebuilt', tuning = '') {
  return nginx(
    name,
    `root ${root}; add_header Content-Encoding br; add_header Vary Accept-Encoding; rewrite ^ $uri.br break; ${tuning}`,
  );
}

/** Faster on small files, at the price of looking at a file only once a minute. */
export const nginxTuned = (root) =>
  nginxPrebuilt(root, 'nginx prebuilt, tuned', 'open_file_cache max=100; sendfile off;');
