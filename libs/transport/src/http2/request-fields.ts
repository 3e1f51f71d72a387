import { layoutOf, type FieldLines, type RequestHeaders } from '@bellows/http';

const COLON = 58;

/** The fields as HTTP/1 would carry them: `:authority` is `Host`, and the cookies are one line (RFC 9113 §8.2.3). */
export function fieldsOfHttp2(raw: FieldLines): { headers: RequestHeaders; lines: FieldLines } {
  const { keys, hasRepeats } = layoutOf(raw);
  const headers: Record<string, string> = {};
  const lines: string[] = [];
  for (let at = 0; at < keys.length; at++) {
    const name = keys[at] === ':authority' ? 'host' : (keys[at] as string);
    const value = raw[2 * at + 1] as string;
    const isHost = name === 'host';
    if (name.charCodeAt(0) === COLON || (isHost && headers.host?.toLowerCase() === value.toLowerCase()))
      continue;
    if ((hasRepeats || isHost) && Object.hasOwn(headers, name))
      headers[name] += (name === 'cookie' ? '; ' : ', ') + value;
    else headers[name] = value;
    if (name !== 'cookie') lines.push(name, value);
  }
  if (headers.cookie !== undefined) lines.push('cookie', headers.cookie);
  return { headers, lines };
}
