// A site with WordPress's .htaccess: its files against Apache, and a small script against nginx.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../support/bellows.ts';
import { folder, write } from '../support/folder.ts';
import { startPhp } from '../support/php.ts';
import { freePort } from '../support/processes.ts';
import { requirePrograms } from '../support/programs.ts';
import { WORDPRESS_HTACCESS } from '../support/wordpress.ts';
import { samples } from './content.ts';
import { inTurn, ON_LOAD_CORE, ON_SERVER_CORE, wrk } from './load.ts';
import { race, ratioOf } from './race.ts';
import { checkTarget } from './report.ts';
import { sampleOf } from './sample.ts';
import { bellows, nginx, peer, stopAll } from './servers.ts';

const URLS = 40;
const MODULES = 'mpm_event authz_core deflate dir filter mime proxy proxy_fcgi rewrite';
const SCRIPT = '<?php echo "Hello";';

function siteWith(files) {
  const root = folder({ '.htaccess': WORDPRESS_HTACCESS, 'index.php': SCRIPT, ...files });
  chmodSync(root, 0o755);
  return root;
}

async function configFor(root, directives) {
  const [home, port] = [folder(), await freePort()];
  const modules = MODULES.split(' ').map(
    (name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`,
  );
  write(home, {
    'httpd.conf': `${modules.join('\n')}
      ServerRoot ${home}\nDefaultRuntimeDir .\nPidFile pid\nErrorLog error.log\nUser nobody\nGroup nogroup\nServerName localhost
      Listen 127.0.0.1:${port}\nTypesConfig /etc/mime.types\nDocumentRoot ${root}\nMaxKeepAliveRequests 0\nThreadsPerChild 64\nMaxRequestWorkers 256\nEnableSendfile On
      <Directory />\nAllowOverride None\n</Directory>\n<Directory ${root}>\nAllowOverride All\n</Directory>\n${directives}\n`,
  });
  return { port, config: join(home, 'httpd.conf') };
}

async function apache(name, root, directives) {
  requirePrograms({ apache2: 'apache2' });
  const { port, config } = await configFor(root, directives);
  // Apache signals its whole process group when it stops.
  return peer(name, port, [...ON_SERVER_CORE, 'setsid', 'apache2', '-DFOREGROUND', '-f', config]);
}

async function staticFile() {
  const page = samples()['page.html'];
  const paths = Array.from({ length: URLS }, (_, n) => `/wp-content/themes/a/${n}.html`);
  const root = siteWith(
    Object.fromEntries(paths.map((path) => [path, Buffer.concat([page, Buffer.from(path)])])),
  );
  const deflate = 'AddOutputFilterByType DEFLATE text/html';
  const [{ config }, cacheDir] = [await configFor(root, deflate), folder()];
  await run(['warm', '--config', config, '--cache-dir', cacheDir]);
  const servers = [
    await bellows(undefined, { args: ['--config', config], cacheDir }),
    await apache('Apache', root, deflate),
    await apache('Apache, uncompressed', root, ''),
  ];
  const script = inTurn(paths);
  const runs = await race("a warm 32 kB page under WordPress's .htaccess", servers, {
    load: ({ port }, seconds) => wrk(port, script, seconds),
    sample: (server) =>
      sampleOf(paths[0], (body) => body.includes(page), { isPlain: server === servers[2] })(server),
  });
  checkTarget('rate against Apache', ratioOf(runs.Bellows, runs.Apache), { atLeast: 3 });
  checkTarget('rate against Apache, uncompressed', ratioOf(runs.Bellows, runs['Apache, uncompressed']), {
    atLeast: 3,
  });
  await stopAll(servers);
}

async function smallScript() {
  const root = siteWith({ 'hello.php': SCRIPT });
  const php = await startPhp({ children: 8, prefix: ON_LOAD_CORE });
  const handler = `<FilesMatch \\.php$>\nSetHandler "proxy:unix:${php.socket}|fcgi://localhost"\n</FilesMatch>`;
  const location = (keeps) => `root ${root}; location / { try_files $uri $uri/ /index.php?$args; }
    location ~ \\.php$ { try_files $uri =404; include /etc/nginx/fastcgi.conf; fastcgi_pass php; fastcgi_keep_conn ${keeps}; }`;
  // With kept connections, nginx needs a process for each, or requests starve in php-fpm's queue.
  const roomy = await startPhp({ children: 40, prefix: ON_LOAD_CORE });
  const servers = [
    await bellows(undefined, { args: ['--config', (await configFor(root, handler)).config] }),
    await nginx('nginx', location('off'), { upstreams: `upstream php { server unix:${php.socket}; }` }),
    await nginx('nginx, kept connections', location('on'), {
      upstreams: `upstream php { server unix:${roomy.socket}; keepalive 32; }`,
    }),
    await apache('Apache', root, handler),
  ];
  for (const [title, path] of [
    ['a small PHP script', '/hello.php'],
    ['the same through the front controller', '/2026/hello-world/'],
  ]) {
    const script = inTurn([path]);
    const runs = await race(title, servers, {
      load: ({ port }, seconds) => wrk(port, script, seconds),
      sample: sampleOf(path, (body) => String(body) === 'Hello', { isPlain: true }),
    });
    checkTarget('rate against nginx', ratioOf(runs.Bellows, runs.nginx), { atLeast: 0.9 });
  }
  await Promise.all([stopAll(servers), php.stop(), roomy.stop()]);
}

export const PHP_CASES = { htaccess: staticFile, php: smallScript };
