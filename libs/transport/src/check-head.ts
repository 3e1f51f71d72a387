import type { Config } from '@bellows/config';
import { HttpError, type Request } from '@bellows/http';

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
