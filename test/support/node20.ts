import { dirname, join } from 'node:path';
import { condaProgram } from './conda.ts';
import { npmPackage } from './npm.ts';
import { has } from './programs.ts';

/**
 * The `bin` folder of the oldest Node that Bellows supports. It is conda-forge's build where
 * micromamba is at hand, since the copy on npm is a third party's.
 */
export function node20Folder() {
  if (!has('micromamba')) return join(npmPackage(`node-linux-${process.arch}@20.19.0`), 'bin');
  return dirname(condaProgram('nodejs=20.19', 'node'));
}
