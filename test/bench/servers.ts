// The servers under test, each with one worker on the same core, and no access log.
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { COMMAND, serve } from '../support/bellows.ts';
import { condaProgram } from '../support/conda.ts';
import { folder, write } from '../support/folder.ts';
import { freePort, launch } from '../support/processes.ts';
import { until } from '../support/until.ts';
import { ON_SERVER_CORE } from './load.ts';

export async function bellows(root, { name = 'Bellows', ...options } = {}) {
  return Object.assign(await serve(root, { command: [...ON_SERVER_CORE, ...COMMAND], ...options }), { name });
}

export const stopAll = (servers) => Promise.all(servers.map((server) => server.stop()));

export async function peer(name, port, [command, ...args]) {
  const { child, ended, output } = launch(command, args, {
    env: { ...process.env, NODE_ENV: 'production', HOME: folder(), XDG_CONFIG_HOME: '', XDG_DATA_HOME: '' },
  });
  const accepts = (socket) => once(socket, 'connect').then(() => socket.destroy());
  await until(() => accepts(connect(port, '127.0.0.1'))).catch(() => {
    throw new Error(`${name} did not start: ${output.stderr}`);
  });
  return { name, port, pid: child.pid, stop: () => child.kill() && ended };
}

export async function nginx(name, directives, { upstreams = '', tls, core = ON_SERVER_CORE } = {}) {
  const [port, prefix] = [await freePort(), folder()];
  chmodSync(prefix, 0o755);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  const secure =
    tls && `ssl http2; ssl_protocols TLSv1.3; ssl_certificate ${tls.cert}; ssl_certificate_key ${tls.key}`;
  write(prefix, {
    'nginx.conf': `daemon off; master_process off; pid pid; error_log stderr; events {}
      http {
        access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000; ${temporary.join(' ')}
        types { text/html html; text/javascript js; }
        ${upstreams}
        server { listen 127.0.0.1:${port} ${secure ?? ''}; ${directives} }
      }`,
  });
  return peer(name, port, [...core, 'nginx', '-p', prefix, '-e', 'stderr', '-c', 'nginx.conf']);
}

/** It keeps its upstream connections open, and sends the forwarding headers that the others send. */
export function nginxProxy(name, upstreamPort, directives = '') {
  const headers = {
    Connection: '""',
    Host: '$http_host',
    'X-Forwarded-For': '$remote_addr',
    'X-Forwarded-Proto': '$scheme',
  };
  const setHeaders = Object.entries(headers).map(([field, value]) => `proxy_set_header ${field} ${value};`);
  return nginx(
    name,
    `${directives} location / { proxy_pass http://app; proxy_http_version 1.1; ${setHeaders.join(' ')} proxy_buffers 16 32k; }`,
    {
      upstreams: `upstream app { server 127.0.0.1:${upstreamPort}; keepalive 64; keepalive_requests 100000000; }`,
    },
  );
}

/** Its cache holds the gzip output of a second server block, so that it too compresses only once. */
export async function nginxCache(name, upstreamPort, gzip) {
  const inner = await freePort();
  const proxyTo = (port) => `proxy_pass http://127.0.0.1:${port}; proxy_http_version 1.1;`;
  return nginx(name, `open_file_cache max=100; location / { proxy_cache pages; ${proxyTo(inner)} }`, {
    upstreams: `proxy_cache_path pages keys_zone=pages:1m;
      server { listen 127.0.0.1:${inner}; ${gzip} location / { ${proxyTo(upstreamPort)} } }`,
  });
}

/** It stores gzip, and ignores cookies, which would otherwise bypass its cache. */
export async function varnish(name, upstreamPort) {
  const port = await freePort();
  const dir = folder({
    'site.vcl': `vcl 4.1;
      backend app { .host = "127.0.0.1"; .port = "${upstreamPort}"; }
      sub vcl_recv { unset req.http.cookie; }
      sub vcl_backend_response { set beresp.do_gzip = true; }`,
  });
  const args = `-F -j none -T none -a 127.0.0.1:${port} -s malloc,64m -p thread_pools=1`.split(' ');
  return peer(name, port, [
    ...ON_SERVER_CORE,
    'varnishd',
    ...args,
    '-n',
    join(dir, 'work'),
    '-f',
    join(dir, 'site.vcl'),
  ]);
}

export async function caddy(name, directives, tls) {
  const port = await freePort();
  const options = 'admin off\nauto_https off\nservers {\nprotocols h1 h2\n}';
  const secure = tls ? `tls ${tls.cert} ${tls.key}` : '';
  const dir = folder({
    Caddyfile: `{\n${options}\n}\n:${port} {\nbind 127.0.0.1\n${secure}\n${directives}\n}\n`,
  });
  const args = ['run', '--adapter', 'caddyfile', '--config', join(dir, 'Caddyfile')];
  return peer(name, port, [...ON_SERVER_CORE, condaProgram('caddy=2.11', 'caddy'), ...args]);
}
