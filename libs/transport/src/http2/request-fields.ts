import type { FieldLines, RequestHeaders } from '@bellows/http';

/** The fields as HTTP/1 would carry them: `:authority` is `Host`, and the cookies are one line (RFC 9113 §8.2.3). */
export function fieldsOfHttp2(raw: FieldLines): { headers: RequestHeaders; lines: FieldLines } {
  const headers: Record<string, string> = {};
  const lines: string[] = [];
  for (let at = 0; at < raw.length; at += 2) {
    const name = raw[at] === ':authority' ? 'host' : (raw[at] as string);
    const value = raw[at + 1] as string;
    if (name.startsWith(':') || (name === 'host' && headers.host?.toLowerCase() === value.toLowerCase()))
      continue;
    if (Object.hasOwn(headers, name)) headers[name] += (name === 'cookie' ? '; ' : ', ') + value;
    else headers[name] = value;
    if (name !== 'cookie') lines.push(name, value);
  }
  if (headers.cookie !== undefined) lines.push('cookie', headers.cookie);
  return { headers, lines };
}
