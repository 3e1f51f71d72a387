import { sameStamp, type FileRef } from '@bellows/files';
import type { DocumentRoot, OnError } from '@bellows/static';
import type { FileHasher, HashedFile } from './file-hasher.ts';
import type { Mount } from './plan/mount.ts';
import type { Plan } from './plan/planner.ts';
import { walkMounts } from './plan/walk-mounts.ts';

export interface PlannedFile extends HashedFile, Plan {
  readonly ref: FileRef;
}

/** The compressible files and their hashes, as of the last scan. */
export class Inventory {
  /** By name. */
  files = new Map<string, PlannedFile>();
  /** Files that the last scan found, but that are not to be compressed. */
  declined = 0;
  readonly #mounts: readonly Mount[];
  readonly #hasher: FileHasher;

  constructor(mounts: readonly Mount[], hasher: FileHasher) {
    this.#mounts = mounts;
    this.#hasher = hasher;
  }

  get roots(): DocumentRoot[] {
    return this.#mounts.map(({ root }) => root);
  }

  /** Returns the names that are new or changed. Only those are read. */
  async scan(onError: OnError): Promise<string[]> {
    const files = new Map<string, PlannedFile>();
    const changed: string[] = [];
    let seen = 0;
    for await (const [mount, path, stats] of walkMounts(this.#mounts, onError)) {
      seen++;
      const name = mount.label + path;
      const known = this.files.get(name);
      const file =
        known && sameStamp(known.stamp, stats)
          ? known
          : await this.#examine(mount, path, stats.size).catch((error: unknown) => void onError(name, error));
      if (file) files.set(name, file);
      if (file && file !== known) changed.push(name);
    }
    this.files = files;
    this.declined = seen - files.size;
    return changed;
  }

  async #examine(mount: Mount, path: string, size: number): Promise<PlannedFile | undefined> {
    const plan = mount.plan(path, size);
    const file = plan.presets.length > 0 ? await this.#hasher.identify(mount.root, path) : undefined;
    return file && { ...file, ...plan, ref: { ...mount.root.boundary, path } };
  }
}
