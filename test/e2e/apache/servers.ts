// Starts Debian's Apache, Bellows, and Bellows after `import`, on one configuration.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { run, serve, stopServers } from '../../support/bellows.ts';
import { request } from '../../support/client.ts';
import { folder, write } from '../../support/folder.ts';
import { freePort, launch } from '../../support/processes.ts';
import { requirePrograms } from '../../support/programs.ts';
import { until } from '../../support/until.ts';

const MODULES =
  'mpm_event access_compat alias auth_basic auth_digest authn_core authn_file authz_core authz_groupfile authz_host authz_user autoindex brotli cache cache_disk deflate dir env expires filter headers mime negotiation proxy proxy_fcgi proxy_http proxy_wstunnel proxy_balancer lbmethod_byrequests remoteip rewrite slotmem_shm setenvif';

const running = [];

/** Apache's workers, and PHP's, run as another user. */
export function openFolder(files) {
  const path = folder(files);
  chmodSync(path, 0o755);
  return path;
}

export async function startApache(config, port, env) {
  requirePrograms({ apache2: 'apache2' });
  const apache = launch('apache2', ['-DFOREGROUND', '-f', config], {
    detached: true,
    env: { ...process.env, ...env },
  });
  running.push(apache);
  await until(() => request(port, '/')).catch(() =>
    expect.fail(`Apache did not start: ${apache.output.stderr}`),
  );
}

/** Bellows on the file itself, and on what `import` prints for it. Each may have an environment of its own. */
export async function startBellows(config, env, importEnv = env) {
  const imported = await run(['import', config], { env: importEnv });
  expect(imported.code, imported.stderr).to.equal(0);
  const files = [config, join(folder({ 'b.yaml': imported.stdout }), 'b.yaml')];
  return Promise.all(files.map((file) => serve(undefined, { args: ['--config', file, '--no-warm'], env })));
}

/** Resolves to the three ports. `defines` must have `ROOT`, and `env` is for Bellows. */
export async function startAll(directives, defines, env) {
  const [port, home] = [await freePort(), openFolder()];
  const preamble = [
    ...Object.entries({ ...defines, PORT: port }).map((pair) => `Define ${pair.join(' ')}`),
    ...MODULES.split(' ').map(
      (module) => `LoadModule ${module}_module /usr/lib/apache2/modules/mod_${module}.so`,
    ),
    `ServerRoot ${home}\nDefaultRuntimeDir .\nPidFile pid\nErrorLog error.log\nUser nobody\nGroup nogroup`,
    'ServerName main.test\nListen 127.0.0.1:${PORT}\nTypesConfig /etc/mime.types\nDocumentRoot ${ROOT}',
  ];
  const config = join(home, 'httpd.conf');
  write(home, { 'httpd.conf': `${preamble.join('\n')}\n${directives}\n` });
  const [ours] = await Promise.all([startBellows(config, env), startApache(config, port)]);
  return [port, ...ours.map((each) => each.port)];
}

export const stopAll = () =>
  Promise.all([stopServers(), ...running.splice(0).map(({ child, ended }) => (child.kill(), ended))]);
