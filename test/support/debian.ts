// Programs and data that come from Debian's packages.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';

export const DOWNLOADS = join(import.meta.dirname, '../../node_modules/.cache/bellows');
const has = (program) => spawnSync('sh', ['-c', 'command -v "$0"', program]).status === 0;
const apt = (args, cwd) =>
  execFileSync('apt-get', args, {
    cwd,
    stdio: ['ignore', 2, 2],
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
  });

/** Installs the packages whose programs are not on the PATH, or stops with the command that would. */
export function requirePrograms(packagesByProgram) {
  process.env.PATH += ':/usr/sbin';
  const missing = Object.keys(packagesByProgram).filter((program) => !has(program));
  if (missing.length === 0) return;
  const packages = [...new Set(missing.map((program) => packagesByProgram[program]))];
  console.error(`Not on the PATH: ${missing.join(', ')}.`);
  if (!has('apt-get')) throw new Error(`Install these with your package manager: ${packages.join(' ')}`);
  if (process.getuid() !== 0) throw new Error(`Run: sudo apt-get install ${packages.join(' ')}`);
  console.error(`Installing ${packages.join(', ')}...`);
  apt(['update', '-qq']);
  apt(['install', '-y', '-qq', '--no-install-recommends', ...packages]);
}

/** The Apache HTTP Server manual, by the Apache Software Foundation: unpacked, not installed. */
export function apacheManual() {
  const unpacked = join(DOWNLOADS, 'apache2-doc');
  if (!existsSync(unpacked)) {
    mkdirSync(DOWNLOADS, { recursive: true });
    if (process.getuid() === 0) apt(['update', '-qq']);
    apt(['download', '-qq', '-o', 'APT::Sandbox::User=root', 'apache2-doc'], DOWNLOADS);
    const archive = readdirSync(DOWNLOADS).find((name) => /^apache2-doc_.*\.deb$/.test(name));
    execFileSync('dpkg-deb', ['-x', archive, 'unpacking'], { cwd: DOWNLOADS });
    renameSync(join(DOWNLOADS, 'unpacking'), unpacked);
  }
  return join(unpacked, 'usr/share/doc/apache2-doc/manual');
}
