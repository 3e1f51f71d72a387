import { closeSync, openSync, readSync } from 'node:fs';
import { errorCause } from '@bellows/files/system-error';
import { UserError } from './user-error.ts';

const MAX_SIZE = 1024 * 1024;

/** Reads a file that a person wrote: UTF-8 or UTF-16, with or without a BOM, with any line ends. */
export function readTextFile(path: string): string {
  const bytes = readBounded(path);
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-32') throw new UserError(`${path}: the file is UTF-32. Save it as UTF-8`);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
  // Old files often have a comment in some code page, which does no harm.
  const damaged = text.search(/\0|^(?![ \t]*#).*\uFFFD/m);
  if (damaged === -1) return text;
  const line = text.slice(0, damaged).split('\n').length;
  throw new UserError(
    `${path}:${line}: this line is not valid ${encoding.toUpperCase()}. Save the file as UTF-8`,
  );
}

/** Reads rather than asks for the size, so that a pipe works and an endless device is refused. */
function readBounded(path: string): Buffer {
  const bytes = Buffer.alloc(MAX_SIZE + 1);
  let length = 0;
  try {
    const fd = openSync(path, 'r');
    try {
      for (let read = 1; read > 0 && length <= MAX_SIZE; length += read) {
        read = readSync(fd, bytes, length, bytes.length - length, null);
      }
    } finally {
      closeSync(fd);
    }
  } catch (error) {
    throw new UserError(`cannot read ${path}: ${errorCause(error)}`);
  }
  if (length > MAX_SIZE) throw new UserError(`${path}: the file is larger than the limit of 1 MiB`);
  return bytes.subarray(0, length);
}

/** By the BOM, or else by where the first character, which is ASCII, has its zero bytes. */
function encodingOf(bytes: Buffer): string {
  const start = bytes.subarray(0, 4).toString('hex');
  if (/^(0000|fffe0000|..000000)/.test(start)) return 'utf-32';
  if (/^(fffe|..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00)/.test(start)) return 'utf-16be';
  return 'utf-8';
}
