import type { OutgoingHttpHeaders } from 'node:http2';
import { groupLines, type Reply } from '@bellows/http';

const [MAJOR = 0, MINOR = 0] = process.versions.node.split('.').map(Number);
/** From Node 24.7, `respond` takes a flat list of names and values, which costs it less than an object. */
const TAKES_LIST = MAJOR > 24 || (MAJOR === 24 && MINOR >= 7);

/** The argument for a stream's `respond`. */
export function fieldsOf({ status, headers, received, body, hasRepeatedFields }: Reply): OutgoingHttpHeaders {
  const given = received || hasRepeatedFields ? groupLines(headers, received?.lines) : headers;
  const hasTrailers = body !== undefined && given['content-length'] === undefined;
  const list: unknown[] = [':status', status];
  for (const name in given) {
    // RFC 9113 §8.2.2.
    const isForbidden = name === 'upgrade' || name === 'connection' || (name === 'trailer' && !hasTrailers);
    if (!isForbidden) list.push(name, given[name]);
  }
  return (TAKES_LIST ? list : toObject(list)) as OutgoingHttpHeaders;
}

function toObject(list: readonly unknown[]): Record<string, unknown> {
  const fields = Object.create(null) as Record<string, unknown>;
  for (let at = 0; at < list.length; at += 2) fields[list[at] as string] = list[at + 1];
  return fields;
}
