// A worker holds up to 100,000 of these, so a field that can be derived is not kept.
import type { CacheServices, SourceVariants } from '@bellows/cache';
import type { Config } from '@bellows/config';
import type { FileRef, Stamp } from '@bellows/files';
import type { Reason } from '@bellows/telemetry';
import { LRUCache } from 'lru-cache';
import type { Boundary } from './document-root.ts';
import type { ResolvedPath } from './realpath-cache.ts';

const MAX_FOLDERS = 10_000;
const MAX_TEXTS = 1000;

/** One version of a file as it is served. */
export interface FileVersion {
  /** Undefined for a copy in the cache. */
  readonly boundary: Boundary | undefined;
  readonly path: string;
  readonly stamp: Stamp;
  /**
   * When the stamp was first seen. Set only if the file was read so soon after a change that another write could
   * go unnoticed.
   */
  readonly unsettledSince: number | undefined;
  /** Undefined while the file is too large to hash here and the background has not done it. */
  content: SourceVariants | undefined;
  /** The size as served, after any text filter. */
  readonly size: number;
  /** Set when a text filter applies. It converts the file's bytes to the served bytes. */
  readonly rewrite: ((bytes: Buffer) => Promise<Buffer>) | undefined;
  /** Replaces the content hash in the ETags of this version's variants. */
  readonly identity: string | undefined;
  /** Identifies this version in the uncompressed response's ETag. Undefined when no ETags are sent. */
  readonly etagBase: string | undefined;
  readonly encoding: string | undefined;
  readonly contentType: string;
  readonly lastModified: string;
  /** False once two contents have been seen under one `Last-Modified`. */
  readonly isDateReliable: boolean;
  readonly cacheControl: string | undefined;
  readonly declined: Reason | undefined;
}

/** A version that is in a folder. */
export interface FileRecord extends FileVersion {
  readonly resolved: ResolvedPath;
  checkedAt: number;
}

/** Undefined if no file has the bytes that are served. */
export function fileRefOf({ boundary, path, rewrite }: FileVersion): FileRef | undefined {
  return boundary && !rewrite
    ? { root: boundary.root, linksOutside: boundary.linksOutside, path }
    : undefined;
}

/** One worker's records. A file has one for each set of settings that it is served under. */
export class FileRecords {
  readonly files: LRUCache<string, FileRecord>;
  readonly folders = new LRUCache<string, ResolvedPath>({ max: MAX_FOLDERS });
  readonly #texts = new LRUCache<string, string>({ max: MAX_TEXTS, memoMethod: (text) => text });

  #prefixes = 0;

  constructor(config: Config) {
    // Uses `maxSize`, because `max` would allocate every slot at start.
    this.files = new LRUCache({ maxSize: config.static.maxFiles, sizeCalculation: () => 1 });
  }

  /**
   * Returns a key prefix for one index. The first is empty, which saves most servers a string concatenation per
   * request.
   */
  newPrefix(): string {
    return this.#prefixes++ === 0 ? '' : String(this.#prefixes);
  }

  /** Interns a string that many files share, such as a MIME type or a deploy's date. */
  intern(text: string): string {
    return this.#texts.memo(text);
  }
}

export interface FileServices extends CacheServices {
  readonly records: FileRecords;
}
