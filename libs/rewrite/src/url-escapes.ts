import { escapeByte } from '@bellows/http';

/** Escapes the bytes that match, in upper case as RFC 3986 §2.1 asks. */
export const escapeMatches = (bytes: string, unsafe: RegExp): string =>
  bytes.replace(unsafe, (byte) => escapeByte(byte).toUpperCase());

export const escapePathBytes = (bytes: string): string => escapeMatches(bytes, /[^\w$.+!*'(),:;@&=/~-]/g);
