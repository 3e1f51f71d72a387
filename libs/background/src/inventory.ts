import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Preset } from '@bellows/codec';
import type { Config } from '@bellows/config';
import { sameStamp, type FileRef } from '@bellows/files';
import { walkFiles, type DocumentRoot, type OnError } from '@bellows/static';
import type { FileHasher, HashedFile } from './file-hasher.ts';

/** A scan that finds nothing new never awaits I/O, so it yields to the event loop after this many files. */
const FILES_PER_TURN = 500;

/** The variants that the settings require for one file. */
export interface Plan {
  readonly presets: readonly Preset[];
  /** Set if the file is offered as a dictionary: the settings that apply, and its URL path. */
  readonly offer?: { config: Config; url: string } | undefined;
}

/** A folder to keep warm. */
export interface Mount {
  readonly root: DocumentRoot;
  /** The prefix of its files' names in the inventory. It distinguishes mounts, and is empty for the root. */
  readonly label: string;
  plan(path: string, size: number): Plan;
}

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
    for (const mount of this.#mounts) {
      for await (const [path, stats] of walkFiles(mount.root, onError)) {
        if (++seen % FILES_PER_TURN === 0) await nextTurn();
        const name = mount.label + path;
        const known = this.files.get(name);
        const file =
          known && sameStamp(known.stamp, stats)
            ? known
            : await this.#examine(mount, path, stats.size).catch(
                (error: unknown) => void onError(name, error),
              );
        if (file) files.set(name, file);
        if (file && file !== known) changed.push(name);
      }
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
