// What an HTTP worker remembers of each file, valid for as long as the file's stamp holds.
import { Content } from '@bellows/cache/content';
import type { Config } from '@bellows/config/config';
import type { OpenFile } from '@bellows/files/open-file';
import type { FilePlace } from '@bellows/files/place';
import { sha256 } from '@bellows/files/sha256';
import { isSettled, sameStamp, stampOf, stampText, type Stamp } from '@bellows/files/stamp';
import { metrics } from '@bellows/telemetry/metrics';
import type { Reason } from '@bellows/telemetry/outcomes';
import { LRUCache } from 'lru-cache';
import { sourceTag, stampIdentity } from './etag.ts';
import type { Policy } from './policy.ts';
import type { Site } from './site.ts';

/** A file up to this size is read in one piece. Of a larger one, this much decides the charset. */
export const SMALL_FILE = 256 * 1024;
/** Moving a folder changes no stamp inside it, so the way to a file is checked again this often. */
const RESOLVE_INTERVAL = 1000;

export interface FileRecord {
  readonly place: FilePlace;
  readonly realPath: string;
  readonly stamp: Stamp;
  /** False when the file was read so soon after a change that another could hide under the same stamp. */
  readonly settled: boolean;
  readonly firstSeen: number;
  checkedAt: number;
  resolvedAt: number;
  /** The tag of the variant that was sent last, which spares building it again. */
  lastVariant: { digest: string; etag: string | undefined } | undefined;
  /** Undefined while the file is too large to hash here and the background has not done it. */
  content: Content | undefined;
  /** Of what is served, which a filter may have changed. */
  readonly size: number;
  /** Set when a filter applies: makes what is served out of the file's bytes. */
  readonly rewrite: ((bytes: Buffer) => Promise<Buffer>) | undefined;
  /** Names this version in its variants' tags, in the place of the content's hash. */
  readonly identity: string | undefined;
  readonly etag: string | undefined;
  readonly encoding: string | undefined;
  readonly contentType: string;
  readonly lastModified: string;
  /** False once two contents have been seen under one `Last-Modified`. */
  readonly datesHold: boolean;
  readonly cacheControl: string | undefined;
  readonly declined: Reason | undefined;
}

/** Changes the text of files. */
export interface Rewriter {
  readonly maxSize: number;
  takes(contentType: string): boolean;
  /** Throws, unless the file is to be served as it is. */
  giveUp(cause: string): void;
  rewrite(source: Buffer, contentType: string): Promise<Buffer>;
}

export interface Described {
  record: FileRecord;
  /** The whole file, as it is served, when it had to be read. */
  bytes?: Buffer | undefined;
}

/** One worker's records. A file has one for each set of settings that it is served under. */
export type Records = LRUCache<string, FileRecord>;

export function createRecords(config: Config): Records {
  // By size, because `max` would allocate every slot at start.
  return new LRUCache({ maxSize: config.static.maxFiles, sizeCalculation: () => 1 });
}

let indexes = 0;

export class FileIndex {
  readonly #config: Config;
  readonly #site: Site;
  readonly #policy: Policy;
  readonly #rewriter: Rewriter | undefined;
  readonly #records: Records;
  /** Keeps this index's records apart. The first has none, which spares most servers a new string for each request. */
  readonly #prefix = indexes++ === 0 ? '' : String(indexes);
  readonly #reading = new Map<string, Promise<Described>>();

  constructor(config: Config, site: Site, policy: Policy, records: Records, rewriter?: Rewriter) {
    this.#rewriter = rewriter;
    this.#config = config;
    this.#site = site;
    this.#policy = policy;
    this.#records = records;
  }

  /**
   * The file's record if it still holds, or else what is at the path. A check made after the request arrived is as good as a new one.
   */
  look(path: string, receivedAt: number): FileRecord | 'file' | 'folder' | undefined {
    const remembered = this.#records.get(this.#prefix + path);
    const record = remembered?.settled ? remembered : undefined;
    if (record && record.checkedAt > receivedAt - this.#config.static.revalidate) return record;

    const now = performance.now();
    const stats = this.#site.stat(path);
    if (!stats) return undefined;
    if (record && sameStamp(record.stamp, stats) && this.#isStillThere(record, now)) {
      record.checkedAt = now;
      return record;
    }
    if (stats.isDirectory()) return 'folder';
    return stats.isFile() ? 'file' : undefined;
  }

  /** The record for exactly the file that is open. */
  describe(path: string, file: OpenFile): Described | Promise<Described> {
    const previous = this.#records.peek(this.#prefix + path);
    const same = previous && sameStamp(previous.stamp, file.stats) ? previous : undefined;
    if (same?.settled && same.realPath === file.path) return { record: same };

    const firstSeen = same?.firstSeen ?? performance.now();
    if (!isSettled(file.stats, firstSeen)) return this.#read(path, file, false, firstSeen);
    const flight = `${stampText(file.stats)} ${path}`;
    let reading = this.#reading.get(flight);
    if (!reading) {
      reading = this.#read(path, file, true, firstSeen).finally(() => this.#reading.delete(flight));
      this.#reading.set(flight, reading);
    }
    return reading;
  }

  #isStillThere(record: FileRecord, now: number): boolean {
    if (now - record.resolvedAt < RESOLVE_INTERVAL) return true;
    if (this.#site.resolve(record.place.path) !== record.realPath) return false;
    record.resolvedAt = now;
    return true;
  }

  #rewriteOf(path: string, contentType: string, size: number): FileRecord['rewrite'] {
    const rewriter = this.#rewriter;
    if (!rewriter?.takes(contentType) || this.#policy.encoding(path) !== undefined) return undefined;
    if (size > rewriter.maxSize) return void rewriter.giveUp('it is over replace.maxSize');
    return (bytes) => rewriter.rewrite(bytes, contentType);
  }

  async #read(path: string, file: OpenFile, settled: boolean, firstSeen: number): Promise<Described> {
    const { static: settings, compression } = this.#config;
    const stamp = stampOf(file.stats);
    const seenAt = performance.now();
    const sample = await file.read(0, Math.min(stamp.size, SMALL_FILE));
    const isWhole = sample.length === stamp.size;
    const contentType = this.#policy.contentType(path, sample, isWhole);
    const rewrite = this.#rewriteOf(path, contentType, stamp.size);
    const bytes = rewrite
      ? await rewrite(isWhole ? sample : await file.read())
      : isWhole
        ? sample
        : undefined;
    const size = bytes?.length ?? stamp.size;
    // A file that keeps changing would be hashed for every request, so that is done only while it is cheap.
    const limit = settled ? settings.hashLimit : Math.min(settings.hashLimit, compression.quickLimit);
    let hash: string | undefined;
    if (rewrite || stamp.size <= limit) hash = bytes ? sha256(bytes) : await file.hash();
    file.assertIntact();

    const previous = this.#records.peek(this.#prefix + path);
    if (previous && !sameStamp(previous.stamp, stamp)) metrics.staleFiles.of().value++;
    // Metadata does not tell of the filter.
    const identity = settings.etag === 'metadata' && !rewrite ? stampIdentity(stamp) : undefined;
    const etag = settings.etag === 'none' ? undefined : sourceTag(identity ?? hash ?? stampIdentity(stamp));
    const changedAt =
      settings.lastModified === 'mtime' ? stamp.mtimeMs : Math.max(stamp.mtimeMs, stamp.ctimeMs);
    const lastModified = new Date(Math.min(changedAt, Date.now())).toUTCString();
    const record: FileRecord = {
      place: { ...this.#site.boundary, path },
      realPath: file.path,
      stamp,
      settled,
      firstSeen,
      checkedAt: seenAt,
      resolvedAt: seenAt,
      lastVariant: undefined,
      content: hash === undefined ? undefined : new Content(hash, size),
      size,
      rewrite,
      identity,
      etag,
      encoding: this.#policy.encoding(path),
      contentType,
      lastModified,
      // A file's date says nothing of when its filter changed.
      datesHold:
        !rewrite &&
        (previous?.lastModified !== lastModified ||
          (previous.datesHold &&
            (hash === undefined ? sameStamp(previous.stamp, stamp) : previous.content?.hash === hash))),
      cacheControl: this.#policy.cacheControl(path),
      declined: this.#policy.decline(path, size),
    };
    this.#records.set(this.#prefix + path, record);
    return { record, bytes };
  }
}
