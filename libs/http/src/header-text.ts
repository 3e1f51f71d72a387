import { isUtf8 } from 'node:buffer';

const NOT_ASCII = /[^\0-\x7f]/;

/** Headers are sent as Latin-1, so text from the settings goes as its UTF-8 bytes. */
export const asBytes = (text: string): string =>
  NOT_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text;

/** The inverse of `asBytes`. Bytes that are not UTF-8 are read as Latin-1. */
export function asText(bytes: string): string {
  if (!NOT_ASCII.test(bytes)) return bytes;
  const buffer = Buffer.from(bytes, 'latin1');
  return isUtf8(buffer) ? buffer.toString() : bytes;
}
