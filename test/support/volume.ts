import { renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folder, write } from './folder.ts';

/** A ConfigMap or a Secret as the kubelet mounts it: links into `..data`, which each update swaps for a new folder. */
export function volume(files) {
  const path = folder();
  let version = 0;
  function update(contents) {
    write(join(path, `..${++version}`), contents);
    symlinkSync(`..${version}`, join(path, '..data_tmp'));
    renameSync(join(path, '..data_tmp'), join(path, '..data'));
    rmSync(join(path, `..${version - 1}`), { recursive: true, force: true });
  }
  update(files);
  for (const name of Object.keys(files)) symlinkSync(`..data/${name}`, join(path, name));
  return { path, update };
}
