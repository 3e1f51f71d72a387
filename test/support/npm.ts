import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { DOWNLOADS } from './debian.ts';

/** The files of a published package, such as `react-dom@18.3.1`: unpacked, not installed. */
export function npmPackage(spec) {
  const folder = join(DOWNLOADS, spec.replace('/', '+'));
  if (!existsSync(join(folder, 'package/package.json'))) {
    mkdirSync(folder, { recursive: true });
    const options = { cwd: folder, encoding: 'utf8' };
    const archive = execFileSync('npm', ['pack', '--silent', '--prefix', folder, spec], options).trim();
    execFileSync('tar', ['xzf', archive], options);
  }
  return join(folder, 'package');
}

/** A folder with these packages installed, and none of their scripts run. */
export function npmInstalled(...specs) {
  const folder = join(DOWNLOADS, specs.join('_').replaceAll('/', '+'));
  if (!existsSync(join(folder, 'node_modules/.package-lock.json'))) {
    mkdirSync(folder, { recursive: true });
    execFileSync(
      'npm',
      ['install', '--silent', '--ignore-scripts', '--no-audit', '--prefix', folder, ...specs],
      { cwd: folder },
    );
  }
  return folder;
}
