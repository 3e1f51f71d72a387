// A worker holds up to 100,000 of these, so a field that can be derived is not kept.
import type { Content } from '@bellows/cache/content';
import type { Config } from '@bellows/config/config';
import type { FilePlace } from '@bellows/files/place';
import type { Stamp } from '@bellows/files/stamp';
import type { Reason } from '@bellows/telemetry/outcomes';
import { LRUCache } from 'lru-cache';
import type { Boundary } from './site.ts';
import type { Way } from './ways.ts';

const MAX_FOLDERS = 10_000;
const MAX_TEXTS = 1000;

export interface FileRecord {
  readonly boundary: Boundary;
  readonly path: string;
  readonly way: Way;
  readonly stamp: Stamp;
  /** When the stamp was first seen, if the file was read so soon after a change that another could hide under it. */
  readonly unsettledSince: number | undefined;
  checkedAt: number;
  /** Undefined while the file is too large to hash here and the background has not done it. */
  content: Content | undefined;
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
  readonly datesHold: boolean;
  readonly cacheControl: string | undefined;
  readonly declined: Reason | undefined;
}

export function placeOf({ boundary, path }: FileRecord): FilePlace {
  return { root: boundary.root, linksOutside: boundary.linksOutside, path };
}

/** One worker's records. A file has one for each set of settings that it is served under. */
export class Records {
  readonly files: LRUCache<string, FileRecord>;
  readonly folders = new LRUCache<string, Way>({ max: MAX_FOLDERS });
  readonly #texts = new LRUCache<string, string>({ max: MAX_TEXTS, memoMethod: (text) => text });

  constructor(config: Config) {
    // By size, because `max` would allocate every slot at start.
    this.files = new LRUCache({ maxSize: config.static.maxFiles, sizeCalculation: () => 1 });
  }

  /** The one copy of a text that many files have, such as a type or a deploy's date. */
  shared(text: string): string {
    return this.#texts.memo(text);
  }
}
