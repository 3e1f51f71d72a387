import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DOWNLOADS } from './debian.ts';
import { has, system } from './programs.ts';

/** The path of a program from a conda-forge package, such as `redis-server=6.2`. */
export function condaProgram(spec, program) {
  const prefix = join(DOWNLOADS, spec.replace('=', '-'));
  const path = join(prefix, 'bin', program);
  if (existsSync(path)) return path;
  if (!has('micromamba')) throw new Error(`Install micromamba: this test takes ${spec} from conda-forge`);
  system('micromamba', ['create', '-qy', '-p', prefix, '--override-channels', '-c', 'conda-forge', spec]);
  return path;
}
