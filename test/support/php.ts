// php-fpm, from Debian's package.
import { chmodSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { installPackages } from './debian.ts';
import { folder, write } from './folder.ts';
import { freePort, launch } from './processes.ts';
import { until } from './until.ts';

/** Starts one pool on a Unix socket and one on a loopback port. `prefix` is a command to start it with. */
export async function startPhp({ children = 4, settings = '', user = 'nobody', prefix = [] } = {}) {
  installPackages(['php-fpm']);
  const program = join(
    '/usr/sbin',
    readdirSync('/usr/sbin').find((name) => name.startsWith('php-fpm')),
  );
  const [home, port] = [folder(), await freePort()];
  const socket = join(home, 'php.sock');
  const pool = (name, listen) =>
    `[${name}]\nlisten = ${listen}\nlisten.mode = 0666\nuser = ${user}\npm = static\npm.max_children = ${children}\nping.path = /ping\n${settings}\n`;
  chmodSync(home, 0o755);
  write(home, {
    'fpm.conf': `[global]\nerror_log = ${home}/log\ndaemonize = no\n${pool('tcp', `127.0.0.1:${port}`)}${pool('unix', socket)}`,
  });
  const [command, ...args] = [...prefix, program, '--fpm-config', join(home, 'fpm.conf')];
  const { child, ended, output } = launch(command, args);
  await until(() => existsSync(socket)).catch(() => {
    throw new Error(`php-fpm did not start: ${output.stderr}`);
  });
  return { socket, address: `127.0.0.1:${port}`, pid: child.pid, stop: () => (child.kill(), ended) };
}
