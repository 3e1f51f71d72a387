// An HTTP worker's cache of file metadata. A record is valid while the file's stamp is unchanged.
import { SourceVariants } from '@bellows/cache';
import type { Config } from '@bellows/config';
import { isSettled, sameStamp, sha256, stampOf, stampText, type OpenFile } from '@bellows/files';
import type { Metrics } from '@bellows/telemetry';
import type { DocumentRoot } from './document-root.ts';
import type { FilePolicy } from './policy.ts';
import { RealpathCache } from './realpath-cache.ts';
import type { FileRecord, FileRecords, FileServices } from './records.ts';
import { rewriteOf, type Rewriter } from './rewriter.ts';
import { validatorsOf } from './validators.ts';

/** A file up to this size is read in one piece. For a larger one, this much is used to detect the charset. */
export const SMALL_FILE = 256 * 1024;

export interface Described {
  record: FileRecord;
  /** The whole file, as it is served, when it had to be read. */
  bytes?: Buffer | undefined;
}

export class FileIndex {
  readonly #config: Config;
  readonly #root: DocumentRoot;
  readonly #policy: FilePolicy;
  readonly #rewriter: Rewriter | undefined;
  readonly #records: FileRecords;
  readonly #realpaths: RealpathCache;
  readonly #prefix: string;
  readonly #metrics: Metrics;
  readonly #reading = new Map<string, Promise<Described>>();

  constructor(
    config: Config,
    root: DocumentRoot,
    policy: FilePolicy,
    { records, telemetry }: FileServices,
    rewriter?: Rewriter,
  ) {
    this.#prefix = records.newPrefix();
    this.#metrics = telemetry.metrics;
    this.#rewriter = rewriter;
    this.#config = config;
    this.#root = root;
    this.#policy = policy;
    this.#records = records;
    this.#realpaths = new RealpathCache(root, records.folders, this.#prefix);
  }

  /**
   * Returns the file's record if it is still valid, or else the kind of entry at the path. A `stat` made after the
   * request arrived is not repeated.
   */
  lookUp(path: string, receivedAt: number): FileRecord | 'file' | 'folder' | undefined {
    const remembered = this.#records.files.get(this.#prefix + path);
    const record = remembered?.unsettledSince === undefined ? remembered : undefined;
    if (record && this.isCurrent(record, receivedAt)) return record;
    const stats = this.#root.stat(path);
    if (stats?.isDirectory()) return 'folder';
    return stats?.isFile() ? 'file' : undefined;
  }

  /** Whether a record that `lookUp` has returned is still valid. */
  isCurrent(record: FileRecord, receivedAt: number): boolean {
    if (record.checkedAt > receivedAt - this.#config.static.revalidate) return true;
    const now = performance.now();
    const stats = this.#root.stat(record.path);
    if (!stats || !sameStamp(record.stamp, stats) || !this.#realpaths.isValid(record.resolved, now))
      return false;
    record.checkedAt = now;
    return true;
  }

  /** The record for exactly the file that is open. */
  describe(path: string, file: OpenFile): Described | Promise<Described> {
    const previous = this.#records.files.peek(this.#prefix + path);
    const same = previous && sameStamp(previous.stamp, file.stats) ? previous : undefined;
    const now = performance.now();
    const wasSettled = same && same.unsettledSince === undefined;
    if (wasSettled && this.#realpaths.isValid(same.resolved, now)) return { record: same };

    const firstSeen = same?.unsettledSince ?? now;
    if (!wasSettled && !isSettled(file.stats, firstSeen)) return this.#read(path, file, firstSeen);
    const readKey = `${stampText(file.stats)} ${path}`;
    let reading = this.#reading.get(readKey);
    if (!reading) {
      reading = this.#read(path, file).finally(() => this.#reading.delete(readKey));
      this.#reading.set(readKey, reading);
    }
    return reading;
  }

  async #read(asked: string, file: OpenFile, unsettledSince?: number): Promise<Described> {
    // Copy the string: a V8 slice would keep the whole request target alive, including the query.
    const path = Buffer.from(asked).toString();
    const resolved = this.#realpaths.entryFor(path, file.path);
    const { static: settings, compression } = this.#config;
    const stamp = stampOf(file.stats);
    const seenAt = performance.now();
    const sample = await file.read(0, Math.min(stamp.size, SMALL_FILE));
    const isWhole = sample.length === stamp.size;
    const contentType = this.#policy.contentType(path, sample, isWhole);
    const encoding = this.#policy.encoding(path);
    const rewrite = rewriteOf(this.#rewriter, { contentType, encoding, size: stamp.size });
    const bytes = rewrite
      ? await rewrite(isWhole ? sample : await file.read())
      : isWhole
        ? sample
        : undefined;
    const size = bytes?.length ?? stamp.size;
    // A file that keeps changing would be hashed for every request, so that is done only while it is cheap.
    const limit =
      unsettledSince === undefined
        ? settings.hashLimit
        : Math.min(settings.hashLimit, compression.quickLimit);
    let hash: string | undefined;
    if (rewrite || stamp.size <= limit) hash = bytes ? sha256(bytes) : await file.hash();
    file.assertIntact();

    const previous = this.#records.files.peek(this.#prefix + path);
    if (previous && !sameStamp(previous.stamp, stamp)) this.#metrics.staleFiles.of().value++;
    const { identity, etagBase, lastModified } = validatorsOf(settings, stamp, hash, rewrite !== undefined);
    const record: FileRecord = {
      boundary: this.#root.boundary,
      path,
      resolved,
      stamp,
      unsettledSince,
      checkedAt: seenAt,
      content: hash === undefined ? undefined : new SourceVariants(hash, size),
      size,
      rewrite,
      identity,
      etagBase,
      encoding,
      contentType: this.#records.intern(contentType),
      lastModified: this.#records.intern(lastModified),
      // A file's date says nothing of when its filter changed.
      isDateReliable:
        !rewrite &&
        (previous?.lastModified !== lastModified ||
          (previous.isDateReliable &&
            (hash === undefined ? sameStamp(previous.stamp, stamp) : previous.content?.hash === hash))),
      cacheControl: this.#policy.cacheControl(path),
      declined: this.#policy.decline(path, size),
    };
    this.#records.files.set(this.#prefix + path, record);
    return { record, bytes };
  }
}
