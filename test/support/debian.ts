// Data that comes from Debian's packages.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { system, updateApt } from './programs.ts';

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
  updateApt();
  if (answers.length > 0) execFileSync('debconf-set-selections', { input: `${answers.join('\n')}\n` });
  apt(['install', '-y', '-qq', '--no-install-recommends', ...missing]);
}

/** The folder of a package that is unpacked, and not installed. */
export function unpacked(name) {
  const target = join(DOWNLOADS, name);
  if (!existsSync(target)) {
    mkdirSync(DOWNLOADS, { recursive: true });
    if (process.getuid() === 0) updateApt();
    apt(['download', '-qq', '-o', 'APT::Sandbox::User=root', name], DOWNLOADS);
    const archive = readdirSync(DOWNLOADS).find(
      (file) => file.startsWith(`${name}_`) && file.endsWith('.deb'),
    );
    execFileSync('dpkg-deb', ['-x', archive, 'unpacking'], { cwd: DOWNLOADS });
    renameSync(join(DOWNLOADS, 'unpacking'), target);
  }
  return target;
}

/** The Apache HTTP Server manual, by the Apache Software Foundation. */
export const apacheManual = () => join(unpacked('apache2-doc'), 'usr/share/doc/apache2-doc/manual');
