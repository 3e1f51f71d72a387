// Data that comes from Debian's packages.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { system } from './programs.ts';

export const DOWNLOADS = join(import.meta.dirname, '../../node_modules/.cache/bellows');
const apt = (args, cwd) => system('apt-get', args, cwd);

const isInstalled = (name) =>
  spawnSync('dpkg-query', ['-W', '-f=${db:Status-Status}', name], { encoding: 'utf8' }).stdout ===
  'installed';

/** Installs the packages that are missing. `answers` are debconf selections for them. */
export function installPackages(names, answers = []) {
  process.env.PATH += ':/usr/sbin';
  const missing = names.filter((name) => !isInstalled(name));
  if (missing.length === 0) return;
  if (process.getuid() !== 0) throw new Error(`Run: sudo apt-get install ${missing.join(' ')}`);
  apt(['update', '-qq']);
  if (answers.length > 0) execFileSync('debconf-set-selections', { input: `${answers.join('\n')}\n` });
  apt(['install', '-y', '-qq', '--no-install-recommends', ...missing]);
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
