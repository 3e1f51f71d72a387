import { execFileSync, spawnSync } from 'node:child_process';

export const has = (program) => spawnSync('sh', ['-c', 'command -v "$0"', program]).status === 0;

const INSTALLERS = {
  'apt-get': ['install', '-y', '-qq', '--no-install-recommends'],
  dnf: ['install', '-y'],
  apk: ['add'],
  pacman: ['-S', '--noconfirm'],
  brew: ['install'],
};
/** Packages are named as Debian names them. These differ everywhere else. */
const OTHER_NAMES = { 'redis-server': 'redis', 'nginx-light': 'nginx' };
const HTPASSWD = { dnf: 'httpd-tools', pacman: 'apache', brew: 'httpd' };

export function system(command, args, cwd) {
  execFileSync(command, args, {
    cwd,
    stdio: ['ignore', 2, 2],
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
  });
}

let isUpdated = false;

/** Reads the package lists, once in a process. */
export function updateApt() {
  if (!isUpdated) system('apt-get', ['update', '-qq']);
  isUpdated = true;
}

/** Installs the packages whose programs are not on the PATH, or stops with the command that would. */
export function requirePrograms(packagesByProgram) {
  process.env.PATH += ':/usr/sbin';
  const missing = Object.keys(packagesByProgram).filter((program) => !has(program));
  if (missing.length === 0) return;
  console.error(`Not on the PATH: ${missing.join(', ')}.`);
  const manager = Object.keys(INSTALLERS).find(has);
  const names = missing.map((program) => packagesByProgram[program]);
  const packages = [
    ...new Set(
      names.map((name) =>
        manager === 'apt-get' ? name : ({ ...OTHER_NAMES, 'apache2-utils': HTPASSWD[manager] }[name] ?? name),
      ),
    ),
  ];
  if (!manager) throw new Error(`Install these with your package manager: ${packages.join(' ')}`);
  const args = [...INSTALLERS[manager], ...packages];
  if (manager !== 'brew' && process.getuid() !== 0) throw new Error(`Run: sudo ${manager} ${args.join(' ')}`);
  console.error(`Installing ${packages.join(', ')}...`);
  if (manager === 'apt-get') updateApt();
  system(manager, args);
}
