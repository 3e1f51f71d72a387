import { STATUS_CODES } from 'node:http';
import { toLines } from './fields.ts';
import type { Reply } from './reply.ts';

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const INVALID_IN_VALUE = /[^\t -~\x80-\xff]/;

/**
 * A reply's HTTP/1.1 status line and field lines, without the empty line. Undefined if it is not valid, has no known
 * length, or has a field that changes how the connection is used.
 */
export function formatHead({ status, headers, received, hasRepeatedFields }: Reply): string | undefined {
  const isFramed = headers['content-length'] !== undefined || status === 204 || status === 304;
  const special = headers.connection ?? headers.upgrade ?? headers.trailer ?? headers['transfer-encoding'];
  if (!isFramed || status < 200 || special !== undefined) return undefined;

  const reason = received?.status === status ? received.reason : (STATUS_CODES[status] ?? 'unknown');
  const lines = received || hasRepeatedFields ? toLines(headers, received?.lines) : Object.entries(headers).flat();
  let text = `HTTP/1.1 ${status} ${reason}\r\n`;
  for (let at = 0; at < lines.length; at += 2) {
    const [name, value] = [lines[at] as string, lines[at + 1] as string];
    if (!TOKEN.test(name) || INVALID_IN_VALUE.test(value)) return undefined;
    text += `${name}: ${value}\r\n`;
  }
  return text;
}
