import { closeSync, openSync, readSync } from 'node:fs';
import { errorCause } from '@bellows/files';
import { UserError } from './user-error.ts';

const MIB = 1024 * 1024;
const WINDOWS = new TextDecoder('windows-1252');
/** Old files often have comments in a legacy code page, which is harmless. */
const COMMENT = /^[ \t]*#/;
const XML_COMMENT = /^[ \t]*<!--(?:(?!-->).)*(-->\s*)?$/;
const DECLARED_ENCODING = /^<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)/;

/**
 * Reads a file that a person wrote: UTF-8 or UTF-16, with or without a BOM, with any line ends. A line that
 * matches `harmless` may be in Windows-1252. For any other, a wrong guess could name another path or user.
 */
export function readTextFile(path: string, harmless = COMMENT, maxSize = MIB): string {
  return decode(path, readBounded(path, maxSize), harmless);
}

/** As `readTextFile`, but the XML declaration may name a legacy encoding. */
export function readXmlText(path: string, maxSize: number): string {
  const bytes = readBounded(path, maxSize);
  const declared = DECLARED_ENCODING.exec(bytes.toString('latin1', 0, 200))?.[1];
  // PowerShell declares UTF-16 in files that it saves as UTF-8, so Unicode's forms are told by the bytes.
  if (declared === undefined || /^(utf|unicode)/i.test(declared)) return decode(path, bytes, XML_COMMENT);
  try {
    return new TextDecoder(declared).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    throw new UserError(`${path}:1: the encoding ${declared} is not supported. Save the file as UTF-8`);
  }
}

/** The first characters of a file, to tell its format by. */
export function readStart(path: string): string {
  const bytes = readUpTo(path, 1024);
  const encoding = encodingOf(bytes);
  return encoding === 'utf-32' ? '' : new TextDecoder(encoding).decode(bytes);
}

function decode(path: string, bytes: Buffer, harmless: RegExp): string {
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-32') throw new UserError(`${path}: the file is UTF-32. Save it as UTF-8`);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
  if (!/[\0\uFFFD]/.test(text)) return text;

  const raw = encoding === 'utf-8' ? bytes.toString('latin1').split(/\r\n?|\n/) : [];
  const lines = text.split('\n').map((line, index) => {
    if (!/[\0\uFFFD]/.test(line)) return line;
    const own = Buffer.from(raw[index] ?? '', 'latin1');
    if (!line.includes('\0') && harmless.test(line))
      return encoding === 'utf-8' ? WINDOWS.decode(own).replace(/^ï»¿/, '') : line;
    throw new UserError(
      `${path}:${index + 1}: this line is not valid ${encoding.toUpperCase()}${describeInvalidByte(own)}. Save the file as UTF-8`,
    );
  });
  return lines.join('\n');
}

function describeInvalidByte(line: Buffer): string {
  const repaired = Buffer.from(line.toString());
  const byte = line.find((each, index) => each !== repaired[index]);
  if (byte === undefined) return '';
  return `: it has the byte 0x${byte.toString(16).toUpperCase()}, which is "${WINDOWS.decode(Buffer.of(byte))}" in Windows-1252`;
}

/** Reads up to the limit instead of calling `stat`, so that a pipe works and an endless device is rejected. */
function readBounded(path: string, maxSize: number): Buffer {
  const bytes = readUpTo(path, maxSize + 1);
  if (bytes.length > maxSize)
    throw new UserError(`${path}: the file is larger than the limit of ${maxSize / MIB} MiB`);
  return bytes;
}

function readUpTo(path: string, size: number): Buffer {
  const bytes = Buffer.alloc(size);
  let length = 0;
  try {
    const fd = openSync(path, 'r');
    try {
      for (let read = 1; read > 0 && length < size; length += read) {
        read = readSync(fd, bytes, length, bytes.length - length, null);
      }
    } finally {
      closeSync(fd);
    }
  } catch (error) {
    throw new UserError(`cannot read ${path}: ${errorCause(error)}`);
  }
  return bytes.subarray(0, length);
}

/** Detects the encoding from the BOM, or else from the zero bytes of the first character, which is ASCII. */
function encodingOf(bytes: Buffer): string {
  const start = bytes.subarray(0, 4).toString('hex');
  if (/^(0000|fffe0000|..000000)/.test(start)) return 'utf-32';
  if (/^(fffe|..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00)/.test(start)) return 'utf-16be';
  return 'utf-8';
}
