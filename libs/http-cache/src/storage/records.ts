// A record is the body of a `HASH-response` entry: JSON with a `version`, and either a response's fields, or `vary` if
// the URL's responses are stored under secondary keys. A response's body is a `HASH-identity` entry of its own.
import { parseJsonRecord, toJsonRecord } from '@bellows/cache';
import { StoredResponse, type ResponseFields } from './stored-response.ts';

const VERSION = 1;

export interface VaryRecord {
  readonly vary: readonly string[];
  readonly receivedAt: number;
}

export type CacheRecord = StoredResponse | VaryRecord;

/** A record on its way to other workers and to the persistent tiers. */
export interface Write {
  readonly key: string;
  readonly record: Buffer;
  readonly receivedAt: number;
  readonly body?: { readonly hash: string; readonly bytes: Buffer };
}

export function writeOf(key: string, fields: ResponseFields | VaryRecord, bytes?: Buffer): Write {
  const write = {
    key,
    record: toJsonRecord(VERSION, fields),
    receivedAt: fields.receivedAt,
  };
  return 'hash' in fields && bytes?.length ? { ...write, body: { hash: fields.hash, bytes } } : write;
}

/** Undefined for a record of another version, which is then a miss. */
export function parseRecord(bytes: Buffer): CacheRecord | undefined {
  try {
    const fields = parseJsonRecord<ResponseFields | VaryRecord>(VERSION, bytes);
    return !fields || 'vary' in fields ? fields : new StoredResponse(fields);
  } catch {
    return undefined;
  }
}

export function receivedAtOf(record: CacheRecord | undefined): number {
  return (record instanceof StoredResponse ? record.fields : record)?.receivedAt ?? -Infinity;
}
