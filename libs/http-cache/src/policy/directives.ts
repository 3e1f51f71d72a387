// Cache directives: `Cache-Control` (RFC 9111 §5.2) and `CDN-Cache-Control` (RFC 9213).
import type { ReplyHeaders } from '@bellows/http';
import { parseDictionary } from 'structured-headers';

/** By lower-case name. A directive without an argument is `true`. */
export type Directives = ReadonlyMap<string, string | true>;

const NONE: Directives = new Map();
/** What lies between commas that are not in a quoted string. */
const MEMBER = /(?:[^,\n"]|"(?:[^"\\]|\\.)*"?)+/g;
const DIRECTIVE = /^([^=\s]+)(?:=(?:"((?:[^"\\]|\\.)*)"|([^\s";]*)))?$/;
/** RFC 9111 §1.2.2. */
const MAX_SECONDS = 2 ** 31;

export function parseCacheControl(field: string | undefined): Directives {
  if (field === undefined) return NONE;
  const directives = new Map<string, string | true>();
  for (const member of field.match(MEMBER) ?? []) {
    const [, name, quoted, token] = DIRECTIVE.exec(member.trim()) ?? [];
    const value = quoted?.replace(/\\(.)/g, '$1') ?? token ?? true;
    // A malformed member keeps its names, with an invalid argument. So `max-age=60; no-cache` restricts as it was meant
    // to, and gives no lifetime.
    const found: [string, string | true][] =
      name === undefined || name.includes(';')
        ? (member.replace(/".*/, '').match(/[a-z][\w-]*/gi) ?? []).map((each) => [each, ''])
        : [[name, value]];
    for (const [each, argument] of found) {
      // §4.2.1: of repeated directives the first counts. A bare `no-cache` is stricter than one that lists fields.
      const key = each.toLowerCase();
      if (!directives.has(key) || (key === 'no-cache' && argument === true)) directives.set(key, argument);
    }
  }
  return directives;
}

/** The directives of `CDN-Cache-Control`, if it is valid and not empty. They then replace all others (RFC 9213 §2.2). */
export function parseTargeted({ 'cdn-cache-control': field }: ReplyHeaders): Directives | undefined {
  if (field === undefined) return undefined;
  let members: ReturnType<typeof parseDictionary>;
  try {
    members = parseDictionary(field);
  } catch {
    return undefined;
  }
  const directives = new Map<string, string | true>();
  for (const [name, [value]] of members) {
    // §2.1: a value of the wrong type is not used, so `max-age="60"` gives no lifetime.
    if (value === true) directives.set(name, true);
    else if (typeof value === 'number') directives.set(name, String(value));
    else if (value !== false)
      directives.set(name, name === 'no-cache' && typeof value === 'string' ? value : '');
  }
  return members.size > 0 ? directives : undefined;
}

/** A `delta-seconds` value in milliseconds, or undefined if it is not one. */
export function durationOf(value: string | true | undefined): number | undefined {
  return typeof value === 'string' && /^\d+$/.test(value)
    ? 1000 * Math.min(MAX_SECONDS, Number(value))
    : undefined;
}

/** Whether every use needs validation. With a list of fields, `no-cache` is only about those (§5.2.2.4). */
export function needsValidation(directives: Directives): boolean {
  const value = directives.get('no-cache');
  return value === true || value === '';
}
