// Decodes and encodes text in any charset so that bytes that are not replaced round-trip unchanged. A byte that is
// invalid in the charset is represented as a lone surrogate.
import { declaredCharset } from '@bellows/http';
import iconv from 'iconv-lite';

const INVALID_BYTE_BASE = 0xdc00;
const INVALID_BYTES = /([\udc00-\udcff])/u;
const LONGEST_CHARACTER = 4;

/** In a browser's order: a byte order mark, the header, then the text's own declaration. */
export function charsetOf(bytes: Buffer, contentType: string): string {
  const mark = bytes.toString('hex', 0, 3);
  if (mark === 'efbbbf') return 'utf-8';
  if (/^(fffe|feff)/.test(mark)) return mark.startsWith('ff') ? 'utf-16le' : 'utf-16be';
  const named = /;\s*charset\s*=\s*"?([\w.:-]+)/i.exec(contentType)?.[1] ?? declaredCharset(bytes);
  return named?.replace(/^utf-?16$/i, 'utf-16le') ?? 'utf-8';
}

export function decodeLosslessly(bytes: Buffer, charset: string): string {
  if (!iconv.encodingExists(charset)) throw new Error(`the charset ${String(charset)} is unknown`);
  const exactly = (part: Buffer): string | undefined => {
    const text = iconv.decode(part, charset, { stripBOM: false });
    return !/\p{Cs}/u.test(text) &&
      encodeLosslessly(text, charset).equals(part) &&
      (!text.includes('\ufffd') || /^utf/i.test(charset))
      ? text
      : undefined;
  };
  const whole = exactly(bytes);
  if (whole !== undefined) return whole;

  // In UTF-16, skipping a single byte would misalign the rest.
  const step = /^utf-?16/i.test(charset) ? 2 : 1;
  const known = new Map<string, string | undefined>();
  const raw = bytes.toString('latin1');
  let text = '';
  for (let at = 0; at < raw.length;) {
    let [length, character]: [number, string | undefined] = [0, undefined];
    while (character === undefined && ++length <= Math.min(LONGEST_CHARACTER, raw.length - at)) {
      const key = raw.slice(at, at + length);
      if (!known.has(key)) known.set(key, exactly(bytes.subarray(at, at + length)));
      character = known.get(key);
    }
    text +=
      character ??
      String.fromCharCode(...[...bytes.subarray(at, at + step)].map((byte) => INVALID_BYTE_BASE + byte));
    at += character === undefined ? step : length;
  }
  return text;
}

export function encodeLosslessly(text: string, charset: string): Buffer {
  const parts = text.split(INVALID_BYTES);
  return Buffer.concat(
    parts.map((part, index) =>
      index % 2
        ? Buffer.of(part.charCodeAt(0) - INVALID_BYTE_BASE)
        : iconv.encode(part, charset, { addBOM: false }),
    ),
  );
}
