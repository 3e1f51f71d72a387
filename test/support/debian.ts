// Data that comes from Debian's packages.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { system } from './programs.ts';

export const DOWNLOADS = join(import.meta.dirname, '../../node_modules/.cache/bellows');
const apt = (args, cwd) => system('apt-get', args, cwd);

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
