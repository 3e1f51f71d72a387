import { declaredCharset } from '@bellows/http';

const ESCAPE = 0x1b;

export function takesCharset(type: string): boolean {
  return (
    !type.includes(';') &&
    (type.startsWith('text/') || /^application\/(json|javascript|.*\+json)$/.test(type))
  );
}

/**
 * Detects a Unicode charset from a file's first bytes. Any other charset is left unstated, since a header would
 * override the page's own declaration.
 */
export function detectCharset(type: string, sample: Buffer, whole: boolean): string | undefined {
  const mark = sample.toString('hex', 0, 3);
  if (mark === 'efbbbf') return 'utf-8';
  if (/^(fffe|feff)/.test(mark)) return 'utf-16';
  // ISO-2022, and UTF-16 without a BOM, can look like valid UTF-8.
  if (sample.includes(ESCAPE) || sample.includes(0)) return undefined;
  const declared = /html|css|xml/.test(type) ? declaredCharset(sample) : undefined;
  if (declared !== undefined && !/^utf-?8$/i.test(declared)) return undefined;
  try {
    // A part of a file may end in the middle of a character.
    new TextDecoder('utf-8', { fatal: true }).decode(sample, { stream: !whole });
    return 'utf-8';
  } catch {
    return undefined;
  }
}
