import type { FieldLines, RequestHeaders } from '@bellows/http';

/** `node:http` handles a request that has one of these. */
const NOT_SIMPLE = new Set(['content-length', 'transfer-encoding', 'expect', 'upgrade', '__proto__']);
const MAX_SPELLINGS = 500;
const LONGEST_SPELLING = 64;

/** The lower-case form of the names that clients send, or null for one in `NOT_SIMPLE`. */
const keys = new Map<string, string | null>();

function keyOf(name: string): string | null {
  let key = keys.get(name);
  if (key === undefined) {
    key = NOT_SIMPLE.has(name.toLowerCase()) ? null : name.toLowerCase();
    if (keys.size >= MAX_SPELLINGS) keys.clear();
    if (name.length <= LONGEST_SPELLING) keys.set(name, key);
  }
  return key;
}

/** The headers of a request that has a host, no body, no expectation and no repeated field. Otherwise undefined. */
export function simpleHeaders(lines: FieldLines): RequestHeaders | undefined {
  const headers: Record<string, string> = {};
  for (let at = 0; at < lines.length; at += 2) {
    const key = keyOf(lines[at] as string);
    if (key === null || headers[key] !== undefined) return undefined;
    headers[key] = lines[at + 1] as string;
  }
  return headers.host === undefined ? undefined : headers;
}
