import { identityKey, type RetainWork } from '@bellows/cache';
import type { Config } from '@bellows/config';
import { FileChangedError, sameStamp, sha256, stampOf, type Stamp } from '@bellows/files';
import type { Purgeable } from '@bellows/http-cache';
import { fileKey, refreshInterval, type RetainResult, type RetentionStore } from '@bellows/retention';
import type { OnError } from '@bellows/static';
import type { FileHasher } from './file-hasher.ts';
import type { Mount } from './plan/mount.ts';
import type { SitePlan } from './plan/site-plan.ts';
import { walkMounts } from './plan/walk-mounts.ts';

/** Files that are read or written at once. */
const CONCURRENCY = 8;
/** Renewals start at this interval, which doubles: warm-up, or a purge that was under way, may remove what was just stored. */
const FIRST_INTERVAL = 5000;
/** Past this, a response is dropped. A later one brings it again. */
const MAX_HELD_BYTES = 64 * 1024 * 1024;

export interface RetainStep {
  readonly name: string;
  readonly size: number;
  /** Its entries, if it may have any. */
  readonly keys: readonly string[];
  /** `private`: it may not be stored. `too-large`: it is over `compression.largeSize`. */
  readonly result: RetainResult | 'private' | 'too-large';
}

interface Known {
  readonly stamp: Stamp;
  /** When to look at it again, by `performance.now()`. */
  dueAt: number;
  interval: number;
  watched?: Purgeable;
  hash?: string;
}

/** Copies immutable files to the cache, and renews their records for as long as they are in their folders. */
export class Retainer {
  /** Files and responses that are being written. */
  pending = 0;
  readonly #sites: readonly SitePlan[];
  readonly #store: RetentionStore;
  readonly #hasher: FileHasher;
  readonly #maxSize: number;
  /** By the name that the inventory would give. */
  readonly #known = new Map<string, Known>();
  #nextDueAt = Infinity;
  #heldBytes = 0;

  constructor(config: Config, sites: readonly SitePlan[], store: RetentionStore, hasher: FileHasher) {
    this.#sites = sites;
    this.#store = store;
    this.#hasher = hasher;
    this.#maxSize = config.compression.largeSize;
  }

  /** When the next record must be renewed, by `performance.now()`. */
  get nextDueAt(): number {
    return this.#nextDueAt;
  }

  /** Has everything written again, after Redis has been away. Purged files stay withdrawn. */
  renewAll(): void {
    for (const known of this.#known.values()) known.dueAt = 0;
    this.#nextDueAt = 0;
  }

  /** Reads the purges. After one of everything, the next scan starts afresh. */
  async catchUp(): Promise<void> {
    if (!(await this.#store.catchUp())) return;
    this.#known.clear();
    this.#nextDueAt = 0;
  }

  /** Stores the files that are new, changed or due. Resolves to their number. */
  async scan(onError: OnError, onStep?: (step: RetainStep) => void): Promise<number> {
    await this.catchUp();
    this.#nextDueAt = Infinity;
    const gone = new Set(this.#known.keys());
    const running = new Set<Promise<unknown>>();
    let visited = 0;
    for await (const [mount, path, stats] of walkMounts(
      this.#sites.flatMap(({ mounts }) => mounts),
      onError,
    )) {
      gone.delete(mount.label + path);
      const visit = this.#visit(mount, path, stats, onError, onStep);
      if (!visit) continue;
      void visit.then(() => running.delete(visit));
      visited++;
      if (running.add(visit).size >= CONCURRENCY) await Promise.race(running);
    }
    await Promise.all(running);
    for (const name of gone) this.#known.delete(name);
    return visited;
  }

  /** Takes a file that a worker has served, or an upstream's response. */
  async accept(work: RetainWork, onError: OnError): Promise<void> {
    const size = 'key' in work ? (work.body?.length ?? 0) : 0;
    if (size > 0 && this.#heldBytes > MAX_HELD_BYTES) return;
    this.pending++;
    this.#heldBytes += size;
    try {
      if ('key' in work) {
        const { key, record, hash, body } = work;
        return void (await this.#store.add(key, record, hash, body && (() => Promise.resolve(body))));
      }
      await this.catchUp();
      const site = this.#sites.find(({ config }) => config.site === work.site);
      for (const [mount, path] of site?.locate(work.url) ?? []) {
        const stats = mount.root.stat(path);
        if (stats?.isFile()) await this.#visit(mount, path, stats, onError);
      }
    } catch (error) {
      onError('key' in work ? 'a response to retain' : work.url, error);
    } finally {
      this.pending--;
      this.#heldBytes -= size;
    }
  }

  #visit(
    mount: Mount,
    path: string,
    stamp: Stamp,
    onError: OnError,
    onStep?: (step: RetainStep) => void,
  ): Promise<void> | undefined {
    const name = mount.label + path;
    let known = this.#known.get(name);
    if (!known || !sameStamp(known.stamp, stamp))
      this.#known.set(name, (known = { stamp: stampOf(stamp), dueAt: 0, interval: FIRST_INTERVAL }));
    // Files that are nearly due are renewed now, or each would call for a scan of its own.
    if (known.dueAt - known.interval / 10 > performance.now())
      return void (this.#nextDueAt = Math.min(this.#nextDueAt, known.dueAt));
    const file = known;
    file.dueAt = performance.now() + FIRST_INTERVAL;
    this.pending++;
    return this.#retain(mount, path, file)
      .then((step) => step && onStep?.({ ...step, name, size: stamp.size }))
      .catch((error: unknown) => onError(name, error))
      .finally(() => {
        this.pending--;
        this.#nextDueAt = Math.min(this.#nextDueAt, file.dueAt);
      });
  }

  async #retain(
    mount: Mount,
    path: string,
    known: Known,
  ): Promise<Pick<RetainStep, 'result' | 'keys'> | undefined> {
    const retention = mount.retention(path);
    if (!retention) return void (known.dueAt = Infinity);
    const { url, retain, isGuarded, mayStore } = retention;
    const { stamp } = known;
    // The renewal may wait for a scan, and must still come within the interval.
    const interval = Math.min(known.interval, refreshInterval(retain) / 2);
    Object.assign(known, { dueAt: performance.now() + interval, interval: 2 * interval });
    if (!mayStore || stamp.size > this.#maxSize)
      return { result: mayStore ? 'too-large' : 'private', keys: [] };
    known.watched ??= this.#store.watchFile(url);
    const hash = (known.hash ??= await this.#hashOf(mount, path, stamp));
    const file = { path: url, hash, size: stamp.size, stamp, isGuarded };
    const result = await this.#store.addFile(mount.site, file, known.watched, () =>
      readAs(mount, path, hash),
    );
    return { result, keys: [fileKey(mount.site, url), identityKey(hash)] };
  }

  async #hashOf(mount: Mount, path: string, stamp: Stamp): Promise<string> {
    const file = await this.#hasher.identify(mount.root, path);
    if (!file || !sameStamp(file.stamp, stamp)) throw new FileChangedError(path);
    return file.hash;
  }
}

async function readAs({ root }: Mount, path: string, hash: string): Promise<Buffer> {
  const file = root.open(path);
  const bytes = await file?.read().finally(() => file.close());
  if (!bytes || sha256(bytes) !== hash) throw new FileChangedError(path);
  return bytes;
}
