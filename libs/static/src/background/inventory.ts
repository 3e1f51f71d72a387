import { setImmediate as breathe } from 'node:timers/promises';
import type { Recipe } from '@bellows/codec/codings';
import type { Config } from '@bellows/config/config';
import type { FilePlace } from '@bellows/files/place';
import { sameStamp } from '@bellows/files/stamp';
import type { Site } from '../site.ts';
import type { HashedFile, Hasher } from './hasher.ts';
import { walk, type OnError } from './walk.ts';

/** A scan that finds nothing new never waits for I/O, so it must give way by itself. */
const FILES_PER_TURN = 500;

/** What the settings call for, for one file. */
export interface Plan {
  readonly recipes: readonly Recipe[];
  /** Set if it is offered as a dictionary: under which settings, and at which URL path. */
  readonly offer?: { config: Config; url: string } | undefined;
}

/** A folder to keep warm. */
export interface Mount {
  readonly site: Site;
  /** Goes before a path to name the file. It tells the folders apart, and is empty for the root. */
  readonly label: string;
  plan(path: string, size: number): Plan;
}

export interface PlannedFile extends HashedFile, Plan {
  readonly place: FilePlace;
}

/** The compressible files and their hashes, as of the last scan. */
export class Inventory {
  /** By name. */
  files = new Map<string, PlannedFile>();
  /** Files that the last scan found, but that are not to be compressed. */
  declined = 0;
  readonly #mounts: readonly Mount[];
  readonly #hasher: Hasher;

  constructor(mounts: readonly Mount[], hasher: Hasher) {
    this.#mounts = mounts;
    this.#hasher = hasher;
  }

  /** Returns the names that are new or changed. Only those are read. */
  async scan(onError: OnError): Promise<string[]> {
    const files = new Map<string, PlannedFile>();
    const changed: string[] = [];
    let seen = 0;
    for (const mount of this.#mounts) {
      for await (const [path, stats] of walk(mount.site, onError)) {
        if (++seen % FILES_PER_TURN === 0) await breathe();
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
    const file = plan.recipes.length > 0 ? await this.#hasher.identify(mount.site, path) : undefined;
    return file && { ...file, ...plan, place: { ...mount.site.boundary, path } };
  }
}
