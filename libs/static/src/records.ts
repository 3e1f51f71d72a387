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

export interface FileRecord {
  readonly boundary: Boundary;
  readonly path: string;
  readonly resolved: ResolvedPath;
  readonly stamp: Stamp;
  /** When the stamp was first seen, if the file was read so soon after a change that another could hide under it. */
  readonly unsettledSince: number | undefined;
  checkedAt: number;
  /** Undefined while the file is too large to hash here and the background has not done it. */
  content: SourceVariants | undefined;
  /** Of what is served, which a filter may have changed. */
  readonly size: number;
  /** Set when a filter applies: makes what is served out of the file's bytes. */
  readonly rewrite: ((bytes: Buffer) => Promise<Buffer>) | undefined;
  /** Names this version in its variants' tags, in the place of the content's hash. */
  readonly identity: string | undefined;
  /** Names this version in its own tag. Undefined when no tags are sent. */
  readonly tagged: string | undefined;
  readonly encoding: string | undefined;
  readonly contentType: string;
  readonly lastModified: string;
  /** False once two contents have been seen under one `Last-Modified`. */
  readonly isDateReliable: boolean;
  readonly cacheControl: string | undefined;
  readonly declined: Reason | undefined;
}

export function fileRefOf({ boundary, path }: FileRecord): FileRef {
  return { root: boundary.root, linksOutside: boundary.linksOutside, path };
}

/** One worker's records. A file has one for each set of settings that it is served under. */
export class FileRecords {
  readonly files: LRUCache<string, FileRecord>;
  readonly folders = new LRUCache<string, ResolvedPath>({ max: MAX_FOLDERS });
  readonly #texts = new LRUCache<string, string>({ max: MAX_TEXTS, memoMethod: (text) => text });

  #prefixes = 0;

  constructor(config: Config) {
    // By size, because `max` would allocate every slot at start.
    this.files = new LRUCache({ maxSize: config.static.maxFiles, sizeCalculation: () => 1 });
  }

  /** Keeps one index's keys apart. The first is empty, which saves most servers a new string for each request. */
  newPrefix(): string {
    return this.#prefixes++ === 0 ? '' : String(this.#prefixes);
  }

  /** The one copy of a text that many files have, such as a type or a deploy's date. */
  shared(text: string): string {
    return this.#texts.memo(text);
  }
}

export interface FileServices extends CacheServices {
  readonly records: FileRecords;
}
