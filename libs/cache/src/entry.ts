// The stored form of an entry, the same in every tier that outlives a process:
//
//   0  "BLWS"   4  format version, u32   8  body length, u64   16  SHA-256 of the body
//   48 the first 16 bytes of SHA-256(bytes 0 to 47, then the key)   64  the body
//
// Numbers are big-endian. The last field ties the entry to its key, so a misplaced one is a miss.
import { createHash } from 'node:crypto';
import { sha256, type OpenFile } from '@bellows/files';

export const FORMAT_VERSION = 1;
export const HEADER_SIZE = 64;
const CHECK_OFFSET = 48;

export interface Header {
  /** The body's size. A variant of size 0 records that compression gains nothing. */
  readonly size: number;
  /** SHA-256 of the body, in hex. */
  readonly digest: string;
}

export interface Entry extends Header {
  /** A body too large for memory is an open file, from `HEADER_SIZE` on. Its receiver closes it. */
  readonly body: Buffer | OpenFile;
}

export interface BytesEntry extends Entry {
  readonly body: Buffer;
}

export const NO_GAIN = Buffer.alloc(0);

export function entryOf(body: Buffer): BytesEntry {
  return { size: body.length, digest: sha256(body), body };
}

export function isBytesEntry(entry: Entry): entry is BytesEntry {
  return Buffer.isBuffer(entry.body);
}

export function release(entry: Entry | undefined): void {
  if (entry && !Buffer.isBuffer(entry.body)) entry.body.close();
}

/** The whole body. It closes an open file. */
export async function bodyOf(entry: Entry): Promise<Buffer> {
  return Buffer.isBuffer(entry.body)
    ? entry.body
    : entry.body.read(HEADER_SIZE).finally(() => release(entry));
}

export function writeHeader(key: string, { size, digest }: Header): Buffer {
  const header = Buffer.alloc(HEADER_SIZE);
  header.write('BLWS', 0, 'latin1');
  header.writeUInt32BE(FORMAT_VERSION, 4);
  header.writeBigUInt64BE(BigInt(size), 8);
  header.write(digest, 16, 'hex');
  createHash('sha256')
    .update(header.subarray(0, CHECK_OFFSET))
    .update(key)
    .digest()
    .copy(header, CHECK_OFFSET);
  return header;
}

/** Undefined unless the header is whole, of this version, made for `key`, and fits the stored size. */
export function readHeader(key: string, stored: Buffer, storedSize: number): Header | undefined {
  if (stored.length < HEADER_SIZE) return undefined;
  const header = { size: storedSize - HEADER_SIZE, digest: stored.toString('hex', 16, CHECK_OFFSET) };
  return writeHeader(key, header).equals(stored.subarray(0, HEADER_SIZE)) ? header : undefined;
}

export function pack(key: string, entry: BytesEntry): Buffer {
  return Buffer.concat([writeHeader(key, entry), entry.body]);
}

/** Undefined when the entry is damaged. */
export function unpack(key: string, stored: Buffer): BytesEntry | undefined {
  const header = readHeader(key, stored, stored.length);
  const entry = entryOf(stored.subarray(HEADER_SIZE));
  return header?.digest === entry.digest ? entry : undefined;
}
