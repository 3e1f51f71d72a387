// The servers under test, each with one worker on the same core, and no access log.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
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
  const { child, ended, output } = launch(command, args);
  await until(() => request(port, '/')).catch(() => {
    throw new Error(`${name} did not start: ${output.stderr}`);
  });
  return { name, port, stop: () => child.kill() && ended };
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
  const [port, dir] = [await freePort(), folder({ body: raw })];
  const script = join(import.meta.dirname, 'bare-server.ts');
  return peer('bare node:http', port, [
    ...ON_SERVER_CORE,
    process.execPath,
    script,
    port,
    join(dir, 'body'),
    coding,
    headers['content-type'],
  ]);
}
