import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DOWNLOADS } from './debian.ts';
import { npmPackage } from './npm.ts';
import { has, system } from './programs.ts';

/**
 * The `bin` folder of the oldest Node that Bellows supports. It is conda-forge's build where
 * micromamba is at hand, since the copy on npm is a third party's.
 */
export function node20Folder() {
  if (!has('micromamba')) return join(npmPackage(`node-linux-${process.arch}@20.19.0`), 'bin');
  const prefix = join(DOWNLOADS, 'node20');
  if (!existsSync(join(prefix, 'bin/node')))
    system('micromamba', [
      'create',
      '-qy',
      '-p',
      prefix,
      '--override-channels',
      '-c',
      'conda-forge',
      'nodejs=20.19',
    ]);
  return join(prefix, 'bin');
}
