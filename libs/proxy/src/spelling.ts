// How a path is escaped and normalised for an upstream.
import type { Config } from '@bellows/config';
import {
  decodeBytes,
  decodeText,
  escapeByte,
  escapeBytes,
  hasBadEscape,
  HttpError,
  unitsOf,
  type Target,
} from '@bellows/http';

export type Spelling = Pick<Config['proxy'], 'mergeSlashes' | 'normalizeEscapes'>;

/** What Apache's mod_proxy leaves unescaped in a path. */
const UNESCAPED = /[\w~$.+!*'(),;:@&=-]/;

export function spell({ sent, escaped }: Target, { mergeSlashes, normalizeEscapes }: Spelling): string {
  const path = mergeSlashes ? escaped : sent;
  if (!normalizeEscapes) return path;
  if (hasBadEscape(path)) throw new HttpError(400, 'the path holds a malformed escape, or a NUL');
  return escapeBytes(path).replace(/%..|[^/]/g, (unit) => {
    const byte = decodeBytes(unit);
    return UNESCAPED.test(byte) ? byte : escapeByte(byte).toUpperCase();
  });
}

/**
 * Gives the part of `spelled` that stands for `path.slice(start, end)`, where `path` is its decoded form with
 * merged slashes. A merged slash belongs to what follows it.
 */
export function sliceOf(spelled: string, path: string, start: number, end = path.length): string {
  if (spelled === path) return path.slice(start, end);
  let [slice, at] = ['', 0];
  for (const unit of unitsOf(escapeBytes(spelled))) {
    if (at >= end && end < path.length) break;
    if (at >= start) slice += unit;
    const text = decodeText(unit);
    // An escaped slash may have been kept as three characters of a name.
    if (path.startsWith(text, at)) at += text.length;
    else if (path.slice(at, at + unit.length).toLowerCase() === unit.toLowerCase()) at += unit.length;
  }
  return slice;
}

/** Joins the two with one slash, whether or not either has it. Any further slashes are kept. */
export function joinPaths(base: string, rest: string): string {
  return rest === '' ? base : `${base.replace(/\/$/, '')}/${rest.replace(/^\//, '')}`;
}
