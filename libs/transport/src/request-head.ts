// Work that Node's parsers do not do: normalising HTTP/2 request fields, and validating any request's head.
import type { Config } from '@bellows/config';
import { HttpError, type FieldLines, type Request, type RequestHeaders } from '@bellows/http';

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

/** Throws for a head that is over a limit, or that two servers could read differently. */
export function checkHead(request: Request, limits: Config['limits']): void {
  const { headers, httpVersion } = request;
  if (isTooLarge(request, limits)) throw new HttpError(431);
  // RFC 9112 §3.2. Repeated lines have been joined.
  if (headers.host?.includes(', ')) throw new HttpError(400, 'the request names more than one host');
  const framing = headers['transfer-encoding'];
  if (framing === undefined) return;
  // RFC 9112 §6.1.
  if (httpVersion === '1.0') throw new HttpError(400, 'HTTP/1.0 has no Transfer-Encoding');
  if (!/^chunked$/i.test(framing))
    throw new HttpError(501, 'the only transfer coding that is supported is chunked');
}

function isTooLarge({ lines, target, httpVersion }: Request, limits: Config['limits']): boolean {
  if (lines.length > 2 * limits.fields) return true;
  // Node's HTTP/1 parser enforces this limit itself.
  if (httpVersion === '2.0' && lines.reduce((sum, part) => sum + part.length, target.length) > limits.headers)
    return true;
  return (
    limits.fieldSize < Infinity &&
    lines.some(
      (value, index) => index % 2 === 1 && `${lines[index - 1]}: `.length + value.length > limits.fieldSize,
    )
  );
}
