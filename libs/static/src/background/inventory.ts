import { setImmediate as breathe } from 'node:timers/promises';
import { sameStamp } from '@bellows/files/stamp';
import type { Policy } from '../policy.ts';
import type { Site } from '../site.ts';
import type { HashedFile, Hasher } from './hasher.ts';
import { walk, type OnError } from './walk.ts';

/** A scan that finds nothing new never waits for I/O, so it must give way by itself. */
const FILES_PER_TURN = 500;

/** The site's compressible files and their hashes, as of the last scan. */
export class Inventory {
  /** By path in the site. */
  files = new Map<string, HashedFile>();
  /** Files that the last scan found, but that are not to be compressed. */
  declined = 0;
  readonly #site: Site;
  readonly #policy: Policy;
  readonly #hasher: Hasher;

  constructor(site: Site, policy: Policy, hasher: Hasher) {
    this.#site = site;
    this.#policy = policy;
    this.#hasher = hasher;
  }

  /** Returns the paths that are new or changed. Only those are read. */
  async scan(onError: OnError): Promise<string[]> {
    const files = new Map<string, HashedFile>();
    const changed: string[] = [];
    let [seen, declined] = [0, 0];
    for await (const [path, stats] of walk(this.#site, onError)) {
      if (++seen % FILES_PER_TURN === 0) await breathe();
      const known = this.files.get(path);
      if (known && sameStamp(known.stamp, stats)) {
        files.set(path, known);
      } else if (this.#policy.decline(path, stats.size)) {
        declined++;
      } else {
        const file = await this.#hasher.identify(path).catch((error: unknown) => void onError(path, error));
        if (!file) continue;
        files.set(path, file);
        changed.push(path);
      }
    }
    this.files = files;
    this.declined = declined;
    return changed;
  }
}
