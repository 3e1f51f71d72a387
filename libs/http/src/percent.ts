// Percent-encoding of paths.

const TAIL = '%[89ab][\\da-f]';
/** The escapes of one UTF-8 character (RFC 3629 §4) that is not a control character. */
const CHARACTER = [
  '%[2-6][\\da-f]|%7[\\da-e]',
  `%c2%[ab][\\da-f]|%(?:c[3-9a-f]|d[\\da-f])${TAIL}`,
  `(?:%e0%[ab][\\da-f]|%ed%[89][\\da-f]|%e[1-9a-cef]${TAIL})${TAIL}`,
  `(?:%f0%[9ab][\\da-f]|%f4%8[\\da-f]|%f[1-3]${TAIL})${TAIL}${TAIL}`,
].join('|');
const CHARACTERS = new RegExp(CHARACTER, 'gi');
const UNITS = new RegExp(`${CHARACTER}|.`, 'gis');

/** Decodes printable UTF-8. Malformed escapes, control characters and invalid UTF-8 stay as written. */
export function decodeText(escaped: string): string {
  return escaped.includes('%') ? escaped.replace(CHARACTERS, decodeURIComponent) : escaped;
}

export function isAllText(escaped: string): boolean {
  return !escaped.replace(CHARACTERS, '').includes('%');
}

/** The pieces that each decode to one character. */
export function unitsOf(escaped: string): string[] {
  return escaped.match(UNITS) ?? [];
}

export function escapeByte(byte: string): string {
  return `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;
}

/** Decodes each escape to one Latin-1 character. */
export function decodeBytes(escaped: string): string {
  return escaped.replace(/%([\da-f]{2})/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

/** Whether an escape is malformed, or stands for a NUL. */
export function hasBadEscape(escaped: string): boolean {
  return /%(00|(?![\da-f]{2}))/i.test(escaped);
}

/** Escapes each `%2F` once more, so that decoding leaves it as it is written. */
export function protectSlashes(escaped: string): string {
  return escaped.replace(/%(2f)/gi, '%25$1');
}
