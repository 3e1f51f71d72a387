// A record is the body of a `HASH-retained` entry: JSON with a `version`, which says what was last seen at one URL. The
// content is a `HASH-identity` entry of its own.
import { parseJsonRecord, toJsonRecord } from '@bellows/cache';
import { sha256, type Stamp } from '@bellows/files';
import { escapePath, hostnameOf, type ReplyHeaders } from '@bellows/http';
import {
  keyedHeaders,
  namesOf,
  namesOfFile,
  type Exchange,
  type Position,
  type Purgeable,
} from '@bellows/http-cache';

const VERSION = 1;
const REFRESH = { share: 1 / 20, least: 250, most: 600_000 };

interface Sighting {
  /** The content's SHA-256 and length. */
  readonly hash: string;
  readonly size: number;
  readonly seenAt: number;
  /** The last purge that is known not to apply. */
  readonly position: Position;
}

export interface FileRecord extends Sighting {
  /** The URL's path, unescaped. */
  readonly path: string;
  readonly stamp: Stamp;
  /** Whether an access rule covered the file, perhaps under a name that only the file itself could show. */
  readonly isGuarded: boolean;
}

export interface ResponseRecord extends Sighting {
  readonly hosts: readonly string[];
  readonly target: string;
  readonly headers: ReplyHeaders;
}

export type RetainedRecord = FileRecord | ResponseRecord;

/** How often a record is written again while its content is there. A reader adds it to `retain`. */
export function refreshInterval(retain: number): number {
  return Math.min(REFRESH.most, Math.max(REFRESH.least, REFRESH.share * retain));
}

export function fileKey(site: string, path: string): string {
  return keyOf(['file', site, path]);
}

export function responseKey(exchange: Exchange): string {
  const { partition, request, target } = exchange;
  return keyOf(['response', partition, hostnameOf(request), target, ...keyedHeaders(exchange)]);
}

const keyOf = (parts: readonly string[]): string => `${sha256(JSON.stringify(parts))}-retained`;

export const encodeRecord = (record: RetainedRecord): Buffer => toJsonRecord(VERSION, record);

export const parseRecord = (bytes: Buffer): RetainedRecord | undefined => parseJsonRecord(VERSION, bytes);

export function purgeableOf(record: RetainedRecord): Purgeable {
  return {
    purgeNames:
      'path' in record
        ? namesOfFile(escapePath(record.path))
        : namesOf(record.hosts, record.target, record.headers),
    fields: { requestedAt: record.seenAt },
    position: record.position,
    checkedRevision: -1,
  };
}
