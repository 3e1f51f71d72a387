// Builds a commit of this repository, with the dependency versions that it locked.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT, COMMAND } from '../support/bellows.ts';
import { folder, write } from '../support/folder.ts';

/** The only devDependencies that the bundle needs. The others would take most of the installation's time. */
const BUILD_TOOLS = ['esbuild', 'uplot', 'zod'];

/** A version of Bellows: its source, and the command that runs its bundle. */
export const TODAY = { checkout: CHECKOUT, command: COMMAND };

/** The full hash, or undefined where git or the commit is missing, as in a shallow clone or a source archive. */
export function findCommit(name) {
  const args = ['rev-parse', '--quiet', '--verify', `${name}^{commit}`];
  const { status, stdout } = spawnSync('git', args, { cwd: CHECKOUT, encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

/** The folder is outside the checkout, so that no import can resolve to today's node_modules. */
export function buildCommit(commit) {
  const [checkout, archive] = [folder(), join(folder(), 'source.tar')];
  const inCheckout = (program, ...args) => execFileSync(program, args, { cwd: checkout, encoding: 'utf8' });
  execFileSync('git', ['archive', '--output', archive, commit], { cwd: CHECKOUT });
  inCheckout('tar', 'xf', archive);

  const manifest = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
  const tools = Object.entries(manifest.devDependencies).filter(([name]) => BUILD_TOOLS.includes(name));
  write(checkout, {
    'package.json': JSON.stringify({ ...manifest, devDependencies: Object.fromEntries(tools) }),
  });
  inCheckout(
    'npm',
    'ci',
    '--prefix',
    checkout,
    '--include=dev',
    '--ignore-scripts',
    '--prefer-offline',
    '--no-audit',
  );
  inCheckout(process.execPath, 'scripts/bundle.js');
  return {
    checkout,
    command: [process.execPath, join(checkout, manifest.bin.bellows)],
    version: manifest.version,
  };
}
