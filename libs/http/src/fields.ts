// Converts between header field lines on the wire and the single value per name that the phases use.
import { layoutOf } from './field-layout.ts';

/** Alternating names and values, as in Node's `rawHeaders`. A value is its bytes, as Latin-1. */
export type FieldLines = readonly string[];

/** Singleton fields: if a response repeats one, the first line is used. */
const SINGLE = new Set(['etag', 'content-type', 'location', 'last-modified', 'expires', 'date', 'refresh']);
/** Fields whose lines cannot be joined with commas. */
const SEPARATE_LINES = new Set(['set-cookie', 'www-authenticate']);

/** Joins a response's lines by lower-case name. Lines that a comma cannot join are separated by `\n`. */
export function joinResponseLines(lines: FieldLines): Record<string, string> {
  const { keys, hasRepeats } = layoutOf(lines);
  const headers: Record<string, string> = {};
  for (let at = 0; at < keys.length; at++) {
    const name = keys[at] as string;
    const value = lines[2 * at + 1] as string;
    if (!hasRepeats || !Object.hasOwn(headers, name)) headers[name] = value;
    else if (!SINGLE.has(name)) headers[name] += (SEPARATE_LINES.has(name) ? '\n' : ', ') + value;
  }
  return headers;
}

/** The lines to send for `headers`. A field keeps its `received` letter case and, if it is unchanged, its lines. */
export function toLines(headers: Readonly<Record<string, string>>, received: FieldLines = []): string[] {
  const { positions } = layoutOf(received);
  const lines: string[] = [];
  for (const name in headers) {
    const value = headers[name] as string;
    const own = positions.get(name);
    const first = own?.[0];
    const spelled = first === undefined ? name : (received[first] as string);
    const repeated = own && own.length > 1 ? own.flatMap((at) => received.slice(at, at + 2)) : undefined;
    if (repeated && isUnchanged(name, value, repeated)) for (const part of repeated) lines.push(part);
    else if (first !== undefined && value === received[first + 1]) lines.push(spelled, value);
    else if (value.includes('\n')) for (const line of value.split('\n')) lines.push(spelled, line);
    else lines.push(spelled, value);
  }
  return lines;
}

function isUnchanged(name: string, value: string, lines: FieldLines): boolean {
  const values = lines.filter((_, index) => index % 2 === 1);
  return value === values.join(', ') || (SINGLE.has(name) && value === values[0]);
}

/** Serialises the lines for HTTP/1, including the final empty line. */
export function formatLines(lines: FieldLines): string {
  let text = '';
  for (let at = 0; at < lines.length; at += 2) text += `${lines[at]}: ${lines[at + 1]}\r\n`;
  return `${text}\r\n`;
}

/** The members of a comma-separated field, in lower case. */
export function membersOf(field: string | undefined): string[] {
  return field?.toLowerCase().match(/[^,\n \t](?:[^,\n]*[^,\n \t])?/g) ?? [];
}
