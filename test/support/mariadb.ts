// MariaDB, from Debian's package, on a socket of its own and no port.
import { execFileSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { installPackages } from './debian.ts';
import { folder } from './folder.ts';
import { launch } from './processes.ts';
import { until } from './until.ts';

/** Its user `root` has no password. */
export async function startMariaDb(database) {
  installPackages(['mariadb-server']);
  const home = folder();
  chmodSync(home, 0o755);
  const socket = join(home, 'socket');
  const options = [
    '--no-defaults',
    `--datadir=${home}/data`,
    `--user=${userInfo().username}`,
    '--innodb-log-file-size=8M',
  ];
  execFileSync(
    'mariadb-install-db',
    [...options, '--auth-root-authentication-method=normal', '--skip-test-db'],
    { stdio: 'pipe' },
  );
  const { child, ended } = launch('mariadbd', [...options, '--skip-networking', `--socket=${socket}`]);
  const client = [
    '--no-defaults',
    `--socket=${socket}`,
    '--user=root',
    '--execute',
    `CREATE DATABASE ${database}`,
  ];
  await until(() => execFileSync('mariadb', client, { stdio: 'pipe' }));
  return { socket, stop: () => (child.kill(), ended) };
}
