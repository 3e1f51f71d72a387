import { layoutOf, type FieldLines, type RequestHeaders } from '@bellows/http';

/** The headers of a request that has a host, no body, no expectation and no repeated field. Otherwise undefined. */
export function simpleHeaders(lines: FieldLines): RequestHeaders | undefined {
  const { keys, hasRepeats } = layoutOf(lines);
  if (hasRepeats) return undefined;
  const headers: Record<string, string> = {};
  for (let at = 0; at < keys.length; at++) headers[keys[at] as string] = lines[2 * at + 1] as string;
  const special =
    headers['content-length'] ?? headers['transfer-encoding'] ?? headers.expect ?? headers.upgrade;
  return headers.host === undefined || special !== undefined ? undefined : headers;
}
